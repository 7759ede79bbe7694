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
from manypions.measurement.layout import Entry, Values

Result = tuple[Entry, Values]

_SOLVE_SHARE, _SOURCES_SHARE = 0.85, 0.9  # of a configuration's time; they only pace the bar


def run(description: Description, job: Job, progress: Progress = lambda fraction: None) -> Result:
    """Measure a configuration. Returns where it came from, and its row of each dataset."""
    inputs = tuple(provenance.identify(name, path) for name, path in job.paths.items())
    try:
        values, notes = measured(description, job, progress)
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
    description: Description, job: Job, progress: Progress = lambda fraction: None
) -> tuple[Values, tuple[str, ...]]:
    """A configuration's row of each dataset, and notes on it. Its files are not watched."""
    start = time.perf_counter()
    found = kind_of(description).load(description, job, progress)
    values = dict(found.values)
    if found.links is not None:
        values |= _on_links(description, found.links, found.bulk, progress)
    if step := rounding_step(description):
        for name in values:
            if name in ("log_eigenvalues", "decay_rates") or name.endswith("/log_correlators"):
                values[name] = values[name].copy(order="C")
                # A complex division would turn -inf into NaN.
                parts = values[name].view(values[name].real.dtype)
                parts[...] = np.round(parts / step) * step
    return {"seconds": np.array(time.perf_counter() - start)} | values, found.notes


def rounding_step(description: Description) -> float:
    """The power of two that ln x is rounded to, which leaves zero bits to compress; or 0."""
    asked = description.output.rounding
    return 2.0 ** floor(log2(asked)) if asked else 0.0


def _on_links(
    description: Description, links: Complexes, bulk: Bulk | None, progress: Progress
) -> dict[str, Array]:
    """All that the description asks to have measured on a gauge field, or on its `bulk`."""
    from manypions.contraction.bracket import log_rounding_error
    from manypions.lattice.decay_rates import decay_rates
    from manypions.lattice.flow import flow_times, wilson_flow
    from manypions.lattice.gauge import plaquette
    from manypions.lattice.open_ends import bulk_rates
    from manypions.lattice.propagator import sparse_propagator
    from manypions.measurement.channels import measure_channels

    def stage(start: float, end: float) -> Progress:
        return lambda fraction: progress(start + (end - start) * fraction)

    quarks, sources, channels = description.quarks, description.sources, description.channels
    modes, tolerance = description.ground_states, description.tolerance
    values: dict[str, Any] = {"plaquette": plaquette(links)}
    done, times = 0.0, np.arange(len(links))
    if bulk:
        values["bulk"] = bulk.first, bulk.last
        if sources:
            sources = replace(sources, time=bulk.source_time(sources.time))
            times = bulk.sinks(sources.time)
    if description.flow:
        share = 1 if description.flow_alone else 0  # it is quick beside the solves
        flowed = wilson_flow(links, flow_times(description.flow.time), stage(0, share), bulk)
        values |= {f"flow/{name}": it for name, it in flowed._asdict().items()}
    if quarks and sources and description.uses_solver:
        done = _SOURCES_SHARE if modes else 1
        pions = 0.4 * done if channels else done
        light = sparse_propagator(links, quarks, sources, tolerance, stage(0, _SOLVE_SHARE * pions))
        slices = (light.matrix[t] for t in times)
        log_x = spectra(slices, len(times), stage(_SOLVE_SHARE * pions, pions))
        with np.errstate(divide="ignore"):
            log_error = np.logaddexp(np.log(light.error[times]), log_rounding_error(log_x))
        by_time = {"log_error": log_error, "log_eigenvalues": log_x}
        values |= {"iterations": round(light.iterations), "residual": float(light.residual)}
        if channels:
            rest = stage(pions, done)
            found = measure_channels(
                links, light, quarks, sources, channels, rest, tolerance, times
            )
            by_time |= {f"channels/{name}": it for name, it in found.items()}
        values |= {name: bulk.padded(it) if bulk else it for name, it in by_time.items()}
    if quarks and modes:
        free = description.matter.free
        follow = partial(bulk_rates, bulk) if bulk else decay_rates
        found = asdict(follow(links, quarks, modes, stage(done, 1), exact=free))
        if bulk:
            del found["unsettled"]  # it takes a second circuit
        values["decay_rates"] = found.pop("rates")
        values |= {f"slabs/{name}": it for name, it in found.items()}
    return {name: np.asarray(it) for name, it in values.items()}
