"""What a report says about the gauge fields themselves: their ends, trajectories and flow."""

from math import ceil, isfinite
from typing import Any

from manypions.analysis.report import with_error
from manypions.lattice.bulk import FAR_ENOUGH, FEWEST
from manypions.measurement.model import Measurement
from manypions.statistics.estimate import Estimate
from manypions.statistics.trajectories import Trajectories


def facts(measurement: Measurement) -> dict[str, str]:
    """Labelled lines, for as much of these as was recorded."""
    lines, description = {}, measurement.description
    if bulk := measurement.bulk:
        lines["open ends"] = f"they leave {bulk}"
        if sources := description.sources:
            time = bulk.source_time(sources.time)
            way = "forward" if bulk.sinks(time)[-1] > 0 else "back"
            lines["open ends"] += f"; correlators run {way} from t = {time}"
    if measurement.hmc:
        lines["trajectories"] = Trajectories.of(measurement.hmc).summary()
    if scales := measurement.flow_scales:
        lines["flow"] = (
            f"t0/a^2 {_stated(scales.t0)}, w0/a {_stated(scales.w0)}, "
            f"tau_int = {scales.tau_energy:.1f}"
        )
        lines["topology"] = (
            f"<Q> = {scales.charge}, <Q^2> = {scales.charge_squared} at t = {scales.time:.2f}, "
            f"tau_int = {scales.tau_charge:.1f}"
        )
    if description.flow and description.flow.sets_spacing and description.spacing_fm:
        spacing = with_error(description.spacing_fm, description.spacing_error_fm)
        lines["spacing"] = f"{spacing} fm, from the flow"
    return lines


def boundary_warnings(measurement: Measurement, pion_mass: float) -> list[str]:
    """A sentence if open ends are too near the bulk for a pion of this mass."""
    bulk = measurement.bulk
    if not (bulk and 0 < pion_mass * bulk.first < FAR_ENOUGH):
        return []
    needed = ceil(FAR_ENOUGH / pion_mass)
    cure = f"Measure again with boundary_slices = {needed} under [input]"
    if bulk.extent - 2 * needed < FEWEST:
        cure = f"The lattice is too short to leave out the {needed} timeslices that this takes"
    return [
        f"The open ends are only {pion_mass * bulk.first:.1f} / m_pi from the measured timeslices, "
        f"which can shift the energies; {FAR_ENOUGH} / m_pi is far enough. {cure}."
    ]


def report(measurement: Measurement) -> str:
    """The same lines with the warnings, for a measurement that holds nothing else."""
    title = f"{measurement.description.name}: {len(measurement.configurations)} configurations"
    lines = [f"  {label:<15}{text}" for label, text in facts(measurement).items()]
    return "\n".join([title, *lines, *(f"Warning: {note}" for note in measurement.notes)])


def summary(measurement: Measurement) -> dict[str, Any]:
    """The flow's numbers as plain data, if there are any."""
    if (scales := measurement.flow_scales) is None:
        return {}
    numbers: dict[str, float] = {}
    for name, it in vars(scales).items():
        is_estimate = isinstance(it, Estimate)
        numbers |= {name: it.value, f"{name}_err": it.error} if is_estimate else {name: it}
    return {"flow": numbers}


def _stated(scale: Estimate) -> str:
    return f"= {scale}" if isfinite(scale.error) else "not reached"
