"""The columns of a result's files, and the writing of them."""

import csv
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np

from manypions.analysis.state import EquationOfState
from manypions.analysis.systematics import Estimates
from manypions.arrays import Array, Ints
from manypions.errors import InputError
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics.eos import QUANTITIES

FORMAT_VERSION = 1
VARYING = [name for name in QUANTITIES if name != "density"]  # that one is exact

Columns = dict[str, Array]  # by heading
InUnits = dict[str, tuple[Estimate, str]]  # by heading, an estimate [n] and its unit


def in_physical_units(result: EquationOfState) -> InUnits:
    """Every quantity, raw and then corrected, under a heading that ends in its unit.

    Without a spacing the unit is the pion mass, which divides sample by sample; mu_I is given both
    ways. The spacing is taken as exact.
    """
    found: InUnits = {}

    def add(name: str, x: Estimate, ending: str = "") -> None:
        power = QUANTITIES[name].power
        if result.unit_mev or not power:
            heading, factor, unit = result.scale.physical(name)
            found[heading + ending] = x * factor, unit
        if power and (name == "mu" or not result.unit_mev):
            suffix, unit = ("mpi", "m_pi") if power == 1 else (f"mpi{power}", f"m_pi^{power}")
            with np.errstate(divide="ignore", invalid="ignore"):
                found[f"{name}_over_{suffix}{ending}"] = x / result.pion_mass**power, unit

    for name, x in result.eos.items():
        add(name, x)
    if tree := result.tree_level:
        for name in VARYING:
            add(name, tree.corrected[name], "_corrected")
    return found


def values(result: EquationOfState, estimates: Estimates) -> Columns:
    """The column n, and then `X` and `X_err` for each estimate X but the exact density."""
    columns: Columns = {"n": result.n}
    for heading, x in estimates.items():
        columns[heading] = x.value
        if heading not in ("density", "density_per_fm3"):
            columns[f"{heading}_err"] = x.error
    return columns


def physical_values(result: EquationOfState) -> Columns:
    """The `values` of every quantity in physical units, and then the `marks`."""
    estimates = {heading: x for heading, (x, _) in in_physical_units(result).items()}
    return values(result, estimates) | marks(result)


def corrections(result: EquationOfState) -> Columns:
    """`X_corrected`, `X_corrected_err` and `X_free`, if there is a tree-level correction."""
    columns: Columns = {}
    if tree := result.tree_level:
        for name in VARYING:
            columns[f"{name}_corrected"] = tree.corrected[name].value
            columns[f"{name}_corrected_err"] = tree.corrected[name].error
            columns[f"{name}_free"] = tree.free[name]
    return columns


def sizes(result: EquationOfState, but: str = "") -> Columns:
    """`X_sys_SOURCE`: the size of each systematic, `but` for one source."""
    return {
        f"{name}_sys_{source}": size
        for name in VARYING
        for source, size in result.systematics[name].items()
        if source != but
    }


def shifts(result: EquationOfState, physical: bool = False) -> Columns:
    """`X_shift_SOURCE`: each signed systematic, in the result's own units or in MeV and fm."""
    columns: Columns = {}
    for name in VARYING:
        heading, factor, _ = result.scale.physical(name) if physical else (name, 1.0, "")
        for source, shift in result.shifts[name].items():
            columns[f"{heading}_shift_{source}"] = shift.value * factor
    return columns


def marks(result: EquationOfState) -> Columns:
    """`trusted` and each flag, as 0 or 1."""
    masks = {"trusted": result.trusted, **result.flags}
    if result.tree_level:
        masks["correction_applies"] = result.usable
    return {name: mask.astype(np.int8) for name, mask in masks.items()}


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A place to write files, which move into `folder` once all are complete."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".writing-", dir=folder) as name:
            yield Path(name)
            for file in sorted(Path(name).iterdir()):
                file.replace(folder / file.name)
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror or error
        raise InputError(f"{folder}: cannot write the results there: {cause}") from None


def write_csv(path: Path, columns: Columns) -> None:
    """Write columns of one length under their headings, with every digit."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))


def write_json(path: Path, data: dict[str, Any]) -> None:
    """Write plain data, with null for NaN and infinity, which JSON does not have."""
    path.write_text(json.dumps(_finite(data), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_samples(
    path: Path, result: EquationOfState, estimates: InUnits, n: Ints, facts: Mapping[str, Any]
) -> None:
    """Write HDF5 with the samples [sample, n] of each estimate at these n, and `facts` on top."""
    with h5py.File(path, "w") as file:
        file.attrs.update(facts, seed=np.uint64(result.seed))
        for heading, column in {"n": result.n, **marks(result)}.items():
            file[heading] = column[n - 1]
        file["pion_mass"] = result.pion_mass.samples
        file["pion_mass"].attrs["unit"] = "1/a" if result.scale.shape else "MeV"
        for heading, (x, unit) in estimates.items():
            # Seven digits are far below the scatter, and halve a file that people download.
            with np.errstate(over="ignore"):
                file[heading] = x.samples[:, n - 1].astype(np.float32)
            file[heading].attrs["unit"] = unit


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not isfinite(data) else data
