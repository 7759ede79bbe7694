"""What the files on offer hold, and what each of their columns means."""

import re
from collections.abc import Iterable, Mapping

from manypions.analysis.state import FLAGS
from manypions.thermodynamics.eos import QUANTITIES

_FILES = {  # by a pattern for the name that `write` gives, in the order to list them
    r"(eos|continuum)\.csv": "table",
    r"eos_physical\.csv": "table in physical units",
    r"ground_states\.csv": "table of ground states",
    r"channels\.csv": "table of channels",
    r"(eos|continuum)_samples\.h5": "samples",
    r"ground_states_samples\.h5": "samples of ground states",
    r"(summary|continuum)\.json": "summary",
    r"ground_states\.json": "summary of ground states",
    r"curve\.csv": "smooth curve",
    r"curve_samples\.h5": "its samples",
    r"curve\.json": "its summary",
}
ABOUT_FILES = (
    "A *table* has a row for each number of pions, and a *smooth curve*, which is corrected at "
    "tree level where that can be done, one for each chemical potential. "
    "Errors are strongly correlated between rows, so propagate the *samples*: an HDF5 "
    "dataset `[sample, row]` for each quantity. In a script, `result.write(DIR)` writes them all."
)

_UNITS = {
    "_mev": "The same in MeV. With no unit in its name, a quantity is in lattice units.",
    "_mev_per_fm3": "The same in MeV/fm³",
    "_per_fm3": "The same in 1/fm³",
    "_over_mpi": "The same in units of the pion mass, or of the power of it that follows",
}
_ENDINGS = {
    "_err": "The error of X: in a table, from its samples; in a smooth curve, all known errors",
    "_err_stat": "The statistical part of that error",
    "_err_window": "The part from the choice of timeslices",
    "_err_total": "The statistical and systematic errors in quadrature",
    "_sys_SOURCE": "The size of one systematic error",
    "_shift_SOURCE": "The same with its sign: add it to X for the other result",
    "_corrected": "X less the lattice artefact of free quarks",
    "_corrected_err": "Its error, with that of the correction",
    "_free": "X for free quarks on the same lattice",
    "_precision": "A bound on the numerical error of X",
    "_chi2": r"$\chi^2$ of the extrapolation of X to zero spacing",
}
_OTHERS = {
    "n": "The number of pions; for a continuum limit, in the smallest box",
    "trusted": "1 on the rows to use, and 0 where they are no bulk matter or the method fails",
    **{flag: f"1 where {reason}" for flag, reason in FLAGS.items()},
    "one_sided": "1 where too few larger n are left for a two-sided derivative",
    "unsettled": "1 where the burn-in of the decay rates was too short",
    "correction_applies": "1 where the corrected values may be used",
    "from_lattice": "1 where a smooth curve comes from the lattice, and 0 where from a model",
    "energy_variance_term": "The part of $E_n$ that comes from the variance",
    "energy_third_cumulant": "What the third cumulant would add to $E_n$",
    "fit_first_n": "The first n of the energies that are fitted for this row's derivatives",
    "fit_last_n": "The last of them",
    "tau_int": r"The integrated autocorrelation time of $\ln C_n$, in configurations",
    "compatibility": "How well the window's timeslices agree with one energy",
    "flatness": "The drift across the window over its noise; above 1 there is no plateau",
    "channel": "The kind of particle",
    "m": "The count of a second kind, in a mixture",
    "energy_plain_mean": "The energy from the plain mean of the correlator, as a check",
    "mean_cos_phase": "The mean cosine of the correlator's phase",
    "phase_spread": "The root mean square of that phase",
    "numerical_error": r"The mean numerical error of $\ln C$",
}


def titled(files: Mapping[str, str]) -> list[tuple[str, str]]:
    """For an `Offer.files`, what to call each file and its place, in the order to list them."""
    titles = {
        name: title
        for pattern, title in _FILES.items()
        for name in files
        if re.match(pattern, name)
    }
    if "eos.csv" not in files:  # there is no window to tell the ground states from
        titles = {name: title.removesuffix(" of ground states") for name, title in titles.items()}
    return [(titles.get(name, name), files[name]) for name in titles | dict(files)]


def glossary(columns: Iterable[str]) -> list[tuple[str, str]]:
    """Rows of a name and its meaning, both in Markdown, that explain just these columns."""
    used = {entry for column in set(columns) for entry in entries(column)}
    quantities = {name: _quantity(name) for name in QUANTITIES}
    suffixes = {f"X{ending}": meaning for ending, meaning in (_UNITS | _ENDINGS).items()}
    known = {"n": _OTHERS["n"]} | quantities | suffixes | _OTHERS
    return [(f"`{name}`", meaning) for name, meaning in known.items() if name in used]


def entries(column: str) -> list[str]:
    """The names in the `glossary` that together explain a column; none if it is unknown."""
    ending = "|".join(_ENDINGS).replace("SOURCE", r"\w+")
    stem = "|".join([*QUANTITIES, *_OTHERS])
    if not (found := re.fullmatch(rf"({stem})({'|'.join(_UNITS)})?\d?({ending})?", column)):
        return []
    name, unit, end = found.groups()
    end = end and re.sub(r"^(_sys|_shift)_\w+", r"\1_SOURCE", end)
    return [name, *(f"X{suffix}" for suffix in (unit, end) if suffix)]


def _quantity(name: str) -> str:
    words = {
        "energy": "The energy of n pions",
        "mu": "The isospin chemical potential",
        "density": "The density of pions",
        "energy_over_sb": "The energy density over that of an ideal quark gas",
        "cs2": "The squared speed of sound",
    }
    return f"{words.get(name, 'The ' + name.replace('_', ' '))}, ${QUANTITIES[name].symbol}$"
