"""Arrays from a user's own code, checked and arranged as those of a file are."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from manypions.arrays import Array, Floats, has_masked_entries
from manypions.contraction.inputs import numeric_array
from manypions.errors import InputError
from manypions.formats import logarithms
from manypions.formats.logarithms import Convention, Numbers
from manypions.formats.timing import Timing
from manypions.formats.weights import checked_weights
from manypions.inputs import checks, laws
from manypions.inputs.decay_rates import as_rates, examine_rates
from manypions.inputs.kinds import from_tables

_WHERE, _AXES = "from_arrays", ("conf", "t", "n")
# A message about a description's keys, and how it reads about the arguments of a call.
_IN_PYTHON: dict[str, Any] = {
    r"\[(lattice|input|analysis)\] |, which takes .*": "",
    "set log = true": "pass them as log_correlators",
    "set log = false": "pass their logarithms",
    r'write axes = \["t", "conf"\]': "pass the transpose",
    re.escape(checks.CHOOSE_ONE): "pass one",
    r"(folded|periodic|check_laws|source_time) = (\w+)": lambda it: f"{it[1]}={it[2].title()}",
}


@contextmanager
def _worded_for_python() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error).removeprefix(f"{_WHERE}: ")
        for pattern, wording in _IN_PYTHON.items():
            message = re.sub(pattern, wording, message)
        raise InputError(f"{_WHERE}: {message}") from None


@_worded_for_python()
def fields(tables: dict[str, Any], arrays: dict[str, Any], weights: Any, streams: Any) -> Any:
    """The fields of a Measurement by name, from the arguments of `Measurement.from_arrays`."""
    names = [name for name, array in arrays.items() if array is not None]
    if len(names) != 1:
        raise InputError(f"give exactly one of {', '.join(arrays)}")
    (name,), keys, sources = names, tables["input"], tables.get("sources")
    if name != "decay_rates" and isinstance(sources, dict) and sources.get("time"):
        keys.setdefault("source_time", sources["time"])
    keys |= {"kind": name.removeprefix("log_"), "files": _WHERE}
    description = from_tables(tables, Path(_WHERE))
    del keys["files"]
    given = description.input.model_copy(update={"files": ()})
    timing = Timing(description.shape[3], given.source_time or 0, given.folded, given.periodic)
    values = _with_three_axes(numeric_array(arrays[name], name, ("t",)), name, timing)
    count, order = len(values), np.arange(len(values))
    if streams is not None:
        if has_masked_entries(streams):
            raise InputError("streams has masked entries: give each configuration its stream")
        each = _one_each(np.asarray(streams, dtype=object), "streams", count)
        streams = [str(stream) for stream in each.tolist()]
        ranks = {stream: rank for rank, stream in enumerate(dict.fromkeys(streams))}
        order = np.argsort([ranks[stream] for stream in streams], kind="stable")
        streams = tuple(streams[conf] for conf in order) if len(ranks) > 1 else None
    if weights is not None:
        weights = _one_each(numeric_array(weights, "weights", ("conf",)), "weights", count)
        weights = checked_weights(_WHERE, weights)[order]
    labels = tuple(f"configuration {conf}" for conf in order)
    if name == "decay_rates":
        stored = as_rates(_WHERE, values, description)[order]
        notes = examine_rates(_WHERE, stored, labels, given.check_laws)
    else:
        stored, notes = _logarithms(name, values, order, labels, timing, given.check_laws)
    stored = np.ascontiguousarray(stored)
    stored.flags.writeable = False
    return {
        "description": replace(description, input=given),
        "configurations": labels,
        "given_log_correlators" if name.endswith("correlators") else name: stored,
        "weights": weights,
        "streams": streams,
        "checksums": {name: hashlib.sha256(stored.data).hexdigest()},
        "notes": tuple(notes),
    }


def _with_three_axes(values: Array, name: str, timing: Timing) -> Array:
    shape, spectra = values.shape, name in ("log_eigenvalues", "decay_rates")
    if values.ndim == 1 and not spectra:
        values = values[None, :, None]
    elif values.ndim == 2:
        # [t, n] from n = 0 is told from [conf, t] by its first column, C_0 = 1.
        unit = bool(np.all(values[:, :1] == (1 if name == "correlators" else 0)))
        alone = spectra or (unit and shape[0] == timing.stored != shape[1])
        values = values[None] if alone else values[..., None]
    axes = "[conf, t, k]" if spectra else "[conf, t, n] or [conf, t]"
    found = f"{name} has the shape {shape}"
    if values.ndim != 3 or not values.size:
        raise InputError(f"{found}, but it should be {axes}, with no axis empty")
    stretch = name == "decay_rates" and not timing.periodic and 2 <= values.shape[1] < timing.extent
    if values.shape[1] != timing.stored and not stretch:
        told = timing.mismatch(values.shape[1], "the call")
        if name == "decay_rates":
            told = (
                f"the shape has {timing.extent}, and each needs its rates unless periodic = false"
            )
        raise InputError(f"{found}, so as {axes} it has {values.shape[1]} timeslices, but {told}")
    return values


def _one_each(values: Array, name: str, count: int) -> Array:
    if values.shape != (count,):
        raise InputError(f"{name} has the shape {values.shape}, for {count} configurations")
    return values


def _logarithms(
    name: str, values: Array, order: Array, labels: Sequence[str], timing: Timing, check_laws: bool
) -> tuple[Floats, list[str]]:
    """ln x or ln C as a Measurement holds them, and notes on them."""
    convention, wrong = Convention(), None
    if name == "log_eigenvalues":
        logs = _eigenvalues(values, order, timing)
        tested, first = checks.of_eigenvalues(logs), logs[..., 0]
    else:
        numbers = logarithms.as_logs(values, log=name == "log_correlators")
        if name == "correlators":  # among logarithms, NaN is a C that is not positive
            logarithms.refuse_unless_finite(_WHERE, numbers, _AXES)
        logarithms.refuse_at(_WHERE, numbers.logs == np.inf, _AXES, "is infinite")
        convention = Convention.of(numbers.part(np.s_[:64, :, :3]))
        not_one = convention.from_zero & (np.abs(numbers.logs[..., :1]) > 1e-12)
        logarithms.refuse_at(_WHERE, not_one, _AXES, "should be C_0 = 1, as elsewhere")
        numbers = convention.unsigned(numbers)
        wrong = laws.changed_sign(timing.arranged(numbers.part(np.s_[..., :1]).signed())[..., 0])
        logs = logarithms.from_n_zero(timing.arranged(numbers.positive()))
        if np.isnan(logs[..., 1]).all():
            raise InputError(f"{name} holds no positive correlator")
        logs = logs[order] if (np.diff(order) < 0).any() else logs  # else spare the copy
        tested, first = checks.of_correlators(logs), logs[..., 1]
    notes = [checks.UNCHECKED]
    if check_laws:
        plain_values = None if name == "correlators" else laws.not_logarithms(first, timing)
        checks.refuse(_WHERE, wrong or plain_values, timing)
        notes = checks.require_laws(_WHERE, tested, labels, timing, convention.odd < 0)
        if name == "correlators":
            checks.refuse(_WHERE, laws.logarithms(first, timing), timing)
    notes += checks.exceptional_notes(tested[..., 0], labels, cure="leave it out")
    return logs, [*convention.notes, *notes, *checks.duplicates(labels, tested)]


def _eigenvalues(values: Array, order: Array, timing: Timing) -> Floats:
    """A configuration at a time, so that there is one copy and no more."""
    if np.iscomplexobj(values):
        raise InputError("log_eigenvalues is complex, which no pion block gives")
    log_x = np.empty((len(values), timing.extent, values.shape[2]))
    for row, conf in enumerate(order):
        logs = values[conf].astype(np.float64, copy=False)
        # As in a Measurement, NaN may stand for all of a slice past the boundary of one-way data.
        known = logs if timing.periodic else np.where(np.isnan(logs).all(1)[:, None], 0, logs)
        logarithms.refuse_unless_finite(f"configuration {conf}", Numbers(known), "tk")
        log_x[row] = timing.arranged(logarithms.descending(logs))
    return log_x
