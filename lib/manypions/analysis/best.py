"""The best result that there is for an ensemble, and the bundled continuum limits."""

import os
from difflib import get_close_matches

from manypions.analysis.continuum import continuum
from manypions.analysis.ground_states import ground_states
from manypions.analysis.result import Result
from manypions.analysis.run import analyze
from manypions.analysis.vacuum import require_vacuum
from manypions.errors import InputError
from manypions.inputs.kinds import load_description
from manypions.measurement.model import Measurement
from manypions.measurement.runner import load_measurement

LIMITS = {  # the bundled ensembles of each: three spacings, and then any larger boxes
    "continuum-400": ("b570-12-light", "b583-16-light", "b595-20-light", "b570-16-light"),
    "continuum-600": ("ground-8", "b589-12", "b606-16", "b570-12", "b570-16"),
}


def result(ensemble: str | os.PathLike[str] | Measurement) -> Result:
    """The best result that there is for an ensemble, which is measured first if it must be.

    That is its ground states where it has decay rates, and otherwise the mean over its window.

    Args:
        ensemble: A TOML file, the name of a bundled ensemble, or a `Measurement`. The names
            "continuum-400" and "continuum-600" give the bundled limits near those masses in MeV.

    Raises:
        InputError: If the description or an input is at fault; the message says how.
    """
    if isinstance(ensemble, Measurement):
        has_rates = ensemble.decay_rates is not None
        return ground_states(ensemble) if has_rates else analyze(ensemble, errors="mean")
    if not isinstance(ensemble, str | os.PathLike):
        kind = type(ensemble).__name__
        raise InputError(f"result needs a TOML file, a bundled name or a Measurement, not {kind}")
    name = os.fspath(ensemble)
    if name in LIMITS and not os.path.isfile(name):  # noqa: PTH113 - as descriptions are found
        return continuum(map(result, LIMITS[name]), name=name)
    try:
        description = load_description(name)
    except InputError as error:
        if get_close_matches(name, LIMITS) and not os.path.lexists(name):
            raise InputError(f"{error}. The bundled limits are {' and '.join(LIMITS)}") from None
        raise
    require_vacuum(description)
    return result(load_measurement(description))
