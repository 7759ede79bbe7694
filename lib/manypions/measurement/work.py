"""Measuring one configuration: the unit of work, on this machine or on a cluster's."""

import time
from dataclasses import asdict, replace
from functools import partial
from math import floor, log2
from typing import Any

import numpy as np

from manypions.arrays import Array, Complexes
from manypions.description.model import Description
from manypions.errors import PrecisionError, SolverError
from manypions.inputs.kind import Job, Progress, kind_of
from manypions.inputs.propagators import spectra
from manypions.lattice.bulk import Bulk
from manypions.measurement import provenance
from manypions.measurement.checkpoint import Checkpoint
from manypions.measurement.layout import Entry, Values

Result = tuple[Entry, Values]

_SOLVE_SHARE, _SOURCES_SHARE = 0.85, 0.9  # of a configuration's time; they only pace the bar


def run(
    description: Description,
    job: Job,
    progress: Progress = lambda fraction: None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Measure a configuration. Returns where it came from, and its row of each dataset."""
    inputs = tuple(provenance.identify(name, path) for name, path in job.paths.items())
    try:
        values, notes = measured(description, job, progress, checkpoint)
    except (SolverError, PrecisionError) as error:
        message = f"configuration {job.label}: {error}"
        if "exclude" in description.input.takes:
            message += (
                ". The finished ones are kept; to go on without this one, add its label to "
                "exclude under [input]"
            )
        raise type(error)(message) from None
    for before in inputs:
        before.verified(before.name, job.paths[before.name], "while it was being measured")
    return Entry(job.label, inputs, job.index, place=job.place, notes=notes), values


def measured(
    description: Description,
    job: Job,
    progress: Progress = lambda fraction: None,
    checkpoint: Checkpoint | None = None,
) -> tuple[Values, tuple[str, ...]]:
    """A configuration's row of each dataset, and notes on it. Its files are not watched."""
    start, checkpoint = time.perf_counter(), checkpoint or Checkpoint()
    found = kind_of(description).load(description, job, checkpoint.polling(progress))
    values = dict(found.values)
    if found.links is not None:
        checkpoint.resume(provenance.physics(description), found.links)
        values |= _on_links(description, found.links, found.bulk, progress, checkpoint)
    if step := rounding_step(description):
        for name in values:
            if name in ("log_eigenvalues", "decay_rates") or name.endswith("/log_correlators"):
                values[name] = values[name].copy(order="C")
                # A complex division would turn -inf into NaN.
                parts = values[name].view(values[name].real.dtype)
                parts[...] = np.round(parts / step) * step
    seconds = checkpoint.earlier_seconds + time.perf_counter() - start
    return {"seconds": np.array(seconds)} | values, found.notes


def rounding_step(description: Description) -> float:
    """The power of two that ln x is rounded to, which leaves zero bits to compress; or 0."""
    asked = description.output.rounding
    return 2.0 ** floor(log2(asked)) if asked else 0.0


def _on_links(
    description: Description,
    links: Complexes,
    bulk: Bulk | None,
    progress: Progress,
    checkpoint: Checkpoint,
) -> dict[str, Array]:
    """All that the description asks to have measured on a gauge field, or on its `bulk`."""
    from manypions.lattice.decay_rates import decay_rates
    from manypions.lattice.flow import flow_times, wilson_flow
    from manypions.lattice.gauge import plaquette
    from manypions.lattice.open_ends import bulk_rates

    quarks, modes = description.quarks, description.ground_states
    done = (_SOURCES_SHARE if modes else 1) if description.uses_solver else 0
    if description.flow and "flow/energy" not in checkpoint.values:
        share = 1 if description.flow_alone else 0  # it is quick beside the solves
        flowing = checkpoint.polling(_part(progress, 0, share))
        flowed = wilson_flow(links, flow_times(description.flow.time), flowing, bulk)
        checkpoint.finish({f"flow/{name}": it for name, it in flowed._asdict().items()})
    if description.uses_solver and "log_eigenvalues" not in checkpoint.values:
        solving = _part(progress, 0, done)
        checkpoint.finish(_from_sources(description, links, bulk, solving, checkpoint))
    if quarks and modes:
        follow = partial(bulk_rates, bulk) if bulk else decay_rates
        following, saving = _part(progress, done, 1), checkpoint.stage("modes")
        exact = description.matter.free
        found = asdict(follow(links, quarks, modes, following, exact=exact, checkpoint=saving))
        if bulk:
            del found["unsettled"]  # it takes a second circuit
        rates = {"decay_rates": found.pop("rates")}
        checkpoint.finish(rates | {f"slabs/{name}": it for name, it in found.items()})
    values = {"plaquette": plaquette(links), **checkpoint.values}
    if bulk:
        values["bulk"] = bulk.first, bulk.last
    return {name: np.asarray(it) for name, it in values.items()}


def _from_sources(
    description: Description,
    links: Complexes,
    bulk: Bulk | None,
    progress: Progress,
    checkpoint: Checkpoint,
) -> dict[str, Any]:
    """The eigenvalues of the window method, and any other channels."""
    from manypions.contraction.bracket import log_rounding_error
    from manypions.lattice.propagator import sparse_propagator
    from manypions.measurement.channels import measure_channels

    quarks, sources, channels = description.quarks, description.sources, description.channels
    assert quarks is not None
    assert sources is not None
    times, tolerance, pions = np.arange(len(links)), description.tolerance, 0.4 if channels else 1
    if bulk:
        sources = replace(sources, time=bulk.source_time(sources.time))
        times = bulk.sinks(sources.time)
    solving, saving = _part(progress, 0, _SOLVE_SHARE * pions), checkpoint.stage("sources")
    light = sparse_propagator(links, quarks, sources, tolerance, solving, saving)
    decomposing = checkpoint.polling(_part(progress, _SOLVE_SHARE * pions, pions))
    log_x = spectra((light.matrix[t] for t in times), len(times), decomposing)
    with np.errstate(divide="ignore"):
        log_error = np.logaddexp(np.log(light.error[times]), log_rounding_error(log_x))
    by_time = {"log_error": log_error, "log_eigenvalues": log_x}
    if channels:
        rest, saving = checkpoint.polling(_part(progress, pions, 1)), checkpoint.stage("strange")
        found = measure_channels(
            links, light, quarks, sources, channels, rest, tolerance, times, saving
        )
        by_time |= {f"channels/{name}": it for name, it in found.items()}
    values = {"iterations": round(light.iterations), "residual": float(light.residual)}
    return values | {name: bulk.padded(it) if bulk else it for name, it in by_time.items()}


def _part(progress: Progress, start: float, end: float) -> Progress:
    """The progress of work that takes the whole from `start` to `end`."""
    return lambda fraction: progress(start + (end - start) * fraction)
