"""What a stored flow means for its measurement: a lattice spacing, and warnings."""

from dataclasses import replace
from math import isfinite, sqrt

from manypions.measurement.model import Measurement

_LONG_ENOUGH = 20  # times the charge's tau_int


def with_flow(measurement: Measurement) -> Measurement:
    """The measurement with the spacing that [flow] asks for, and with notes on its flow."""
    description, scales = measurement.description, measurement.flow_scales
    if scales is None or (asked := description.flow) is None:
        return measurement
    told, count = [], len(measurement.configurations)
    lengths = {"t0": scales.t0**0.5, "w0": scales.w0}
    if missed := [name for name, it in lengths.items() if not isfinite(it.error)]:
        told.append(
            f"The flow ends at t = {asked.time:g}, too soon for {' and '.join(missed)}. Raise time "
            "under [flow], or if it exceeds L^2/32, use a larger box."
        )
    if scales.tau_charge > max(count / _LONG_ENOUGH, 1):
        told.append(
            f"The topological charge changes slowly: its tau_int is {scales.tau_charge:.1f} or "
            f"more in {count} configurations, so errors may be too small."
        )
    if (bulk := measurement.bulk) and (radius := sqrt(8 * scales.time)) > bulk.first:
        told.append(
            f"The flow smooths over {radius:.1f} timeslices, and an open end is only {bulk.first} "
            "away. Raise boundary_slices under [input]."
        )
    name, physical_fm = ("t0", asked.sqrt_t0_fm) if asked.sqrt_t0_fm else ("w0", asked.w0_fm)
    if physical_fm and name in missed:
        told.append(f"Without {name} there is no spacing, so results are in lattice units.")
    elif physical_fm:
        spacing = physical_fm / lengths[name]
        description = replace(description, spacing_fm=spacing.value, spacing_error_fm=spacing.error)
    return replace(measurement, description=description, notes=(*measurement.notes, *told))
