"""What `manypions plan` prints."""

from manypions import memory, threads
from manypions.formats.text import printable
from manypions.measurement.forecast import Forecast
from manypions.memory import in_units


def report(found: Forecast) -> str:
    """The time of each step, and the time, memory and disk of the whole."""
    description, steps, count = found.description, found.steps, found.configurations
    if not count:
        return printable(f"{description.name}: no cost to speak of. {' '.join(found.notes)}")
    seconds, core = sum(it.seconds for it in steps), sum(it.core_seconds for it in steps)
    cores, free = threads.count(), memory.available() + found.program
    needed = in_units(found.usual_memory)
    if found.memory > 1.1 * found.usual_memory:
        needed += f", and {in_units(found.memory)} with the reserve that `measure` insists on"
    hours = count * core / 3600
    facts = (
        {"Pion mass": f"a m_pi = {found.pion.mass:.3g}, {found.pion.origin}"} if found.pion else {}
    )
    if not description.medium:
        facts |= {it.name: f"{duration(it.seconds)}: {it.detail}" for it in steps}
        here = f"{cores} core{'s' * (cores > 1)} here"
        facts["Time"] = f"{duration(seconds)} a configuration, on {here}"
        facts["In all"] = f"{duration(count * seconds)}, or {_rounded(hours)} core-hours"
    facts |= {
        "Memory": f"{needed}; {in_units(free)} is available here",
        "Disk": f"{_size(found.disk)} for the measurement, and as much again while it is merged",
    }
    checkpoint = max((it.checkpoint for it in steps), default=0)
    if checkpoint and not description.medium:
        facts["Checkpoints"] = f"{_size(2 * checkpoint)} more for each job while it runs"
    shape = "x".join(map(str, description.shape))
    lines = [f"{description.name}: {count} configuration{'s' * (count != 1)} of {shape}"]
    lines += [f"  {name:<15}{text}" for name, text in facts.items()]
    if found.memory > free:
        lines.append(
            "It does not fit in the memory here. The times are for the same cores with more."
        )
    return "\n".join(map(printable, [*lines, *found.notes]))


def duration(seconds: float) -> str:
    """To two digits, in the unit that suits it."""
    for unit, length in ("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length)} {unit}"
    return f"{_rounded(seconds)} s"


def _rounded(value: float) -> str:
    value = float(f"{value:.2g}")
    return f"{value:,.0f}" if value >= 10 else f"{value:.6f}".rstrip("0").rstrip(".")


def _size(size: float) -> str:
    return in_units(size) if size >= 1e7 else f"{_rounded(size / 1e6)} MB"
