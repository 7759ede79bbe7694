"""The draft for binary files: which of their arrays is meant, and what its axes are."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from math import prod
from pathlib import Path

from manypions.description.keys import UNDECIDED
from manypions.errors import InputError
from manypions.formats.array_files import list_arrays
from manypions.formats.axes import CHROMA_AXES
from manypions.formats.chain import POSITION, SOURCE
from manypions.formats.files import CONF
from manypions.formats.hdf5 import open_hdf5
from manypions.formats.outputs import stored_tables
from manypions.formats.propagators.chroma import origin_of
from manypions.formats.stored import StoredArray
from manypions.inputs.arrays import ONE_FLAVOUR
from manypions.inputs.draft import names
from manypions.inputs.draft.axes import lawful_reading, reading_by_shape
from manypions.inputs.draft.model import FILES, Draft, line, toml

_ORDERS = (  # in which codes store spins and colours
    CHROMA_AXES[4:],
    ("sink_spin", "sink_colour", "source_spin", "source_colour"),
    ("sink_colour", "sink_spin", "source_colour", "source_spin"),
    ("sink_colour", "source_colour", "sink_spin", "source_spin"),
)
_SPIN_AND_COLOUR = {
    tuple(4 if "spin" in axis else n for axis in axes): axes for n in (3, 2) for axes in _ORDERS
} | {(12, 12): ("sink", "source")}


def draft_arrays(paths: Sequence[Path], extent: int | None) -> Draft:
    """The draft for propagators if the first file holds any, and else for the pion's dataset."""
    files = [list(filter(_holds_numbers, list_arrays(path))) for path in paths[:FILES]]
    if not (arrays := files[0]):
        raise InputError(f"{paths[0]}: holds no array of propagators, eigenvalues or correlators")
    largest = max(filter(guess_propagator, arrays), key=lambda it: prod(it.shape), default=None)
    if largest and (draft := guess_array([largest], extent)).keys["kind"] == "propagators":
        name, comment = _propagators(draft, [it for it in arrays if it.shape == largest.shape])
    else:
        draft, name, comment = _correlators(files, extent)
    if others := [array.name for array in arrays if array.name != name]:
        comment = comment or f"a guess; the file also holds {toml(others[:6])}"
    draft.several_each |= CONF in name
    # Each file's only array needs no name, which may differ from file to file.
    return draft.set("dataset", name, comment) if name and (others or len(paths) == 1) else draft


def draft_measurement(path: Path) -> Draft:
    """The draft that reads a file of `measure` as plain arrays, with what it recorded."""
    tables = stored_tables(path)
    given, lattice = tables.get("input", {}), tables.get("lattice", {})
    with open_hdf5(path) as file:
        held = set(file)
    kinds = {"log_eigenvalues": "eigenvalues", "log_correlators": "correlators"}
    name = next((it for it in kinds if it in held), "decay_rates")
    axes = ["conf", "t", "n" if name == "log_correlators" else "k"]
    draft = Draft({}, dict(zip("xyzt", lattice.pop("shape", ()), strict=False)))
    draft.set("kind", kinds.get(name, name)).set("dataset", name).set("axes", axes)
    if name in kinds:
        draft.set("log", True).set("periodic", given.get("periodic", True))
    if "bulk" in held:
        raise InputError(
            f"{path}: this measurement has open boundaries, so it cannot be read as plain arrays; "
            "use its own description, which needs no gauge files once they are measured"
        )
    if "weights" in held:
        draft.set("weights", path.as_posix(), "those that it stores")
    for table in tables.keys() & {"lattice", "quarks", "analysis"}:
        draft.lines[table] = [f"{key} = {toml(it)}" for key, it in tables[table].items()]
    draft.notes.append(
        f"this is the measurement of {toml(tables.get('name'))}, which manypions wrote. Use its "
        "own description if you have it: this one leaves out its streams, exclusions and channels"
    )
    return draft


def guess_propagator(array: StoredArray) -> Draft | None:
    """The draft if the array's shape is a propagator's, which needs none of its values."""
    shape, is_complex, parts = array.shape, array.dtype.kind == "c", []
    while len(shape) > 1 and shape[-1] == 1:
        shape = shape[:-1]
    if not is_complex and len(shape) > 3 and shape[-1] == 2 and shape[-4:] not in _SPIN_AND_COLOUR:
        shape, parts, is_complex = shape[:-1], ["re_im"], True
    named = re.search("(?i)eig|eval|log_?x|corr|2pt", f"{array.path.name} {array.name}")
    if not (axes := _propagator_axes(shape, is_complex and not named)) or not _holds_numbers(array):
        return None
    lengths = dict(zip(axes, shape, strict=True))
    draft = Draft({"kind": "propagators", "axes": [*axes, *parts]}, notes=[ONE_FLAVOUR])
    draft.extents = {axis: lengths[axis] for axis in "xyzt" if axis in lengths}
    draft.several_each = "conf" in axes
    if lengths.get("sink_colour") == 2:
        draft.lines["lattice"] = ["colours = 2"]
    return draft


def guess_array(arrays: Sequence[StoredArray], extent: int | None = None) -> Draft:
    """What the first array may be, given it and its like from other files or groups."""
    first, propagator = arrays[0], guess_propagator(arrays[0])
    hints = names.hints_in(f"{first.path.name} {first.name}", extent)
    if _holds_numbers(first) and sum(length > 1 for length in first.shape) <= 4:
        with suppress(InputError):
            # The elements of a propagator change their sign at random, so no law fits them.
            draft = lawful_reading([it for it in arrays if it.shape == first.shape], hints)
            if draft and (first.shape[draft.axes.index("t")] >= 8 or "n" in draft.axes):
                return draft
            plain = propagator or reading_by_shape(first, hints)  # few slices prove little
            return draft if draft and plain.keys["kind"] == "correlators" else plain
    return propagator or Draft({"kind": UNDECIDED, "axes": [UNDECIDED] * len(first.shape)})


def _holds_numbers(array: StoredArray) -> bool:
    return bool(array.shape) and 0 not in array.shape and array.dtype.kind in "fc"


def _correlators(
    files: Sequence[Sequence[StoredArray]], extent: int | None
) -> tuple[Draft, str, str]:
    """The draft, the value of `dataset` and its comment. Only a name or a record makes a choice."""
    alike, arrays = defaultdict(list), files[0]
    patterns = names.dataset_patterns([array.name for array in arrays], SOURCE)
    for array in arrays:
        alike[patterns[array.name]].append(array)
    if recorded := [it for it in alike if alike[it][0].gammas]:
        pions = [it for it in recorded if alike[it][0].gammas == "Gamma5 Gamma5"]
    else:
        pions = [it for it in alike if names.hints_in(it).spectrum] or list(alike)
    name = pions[0] if recorded and len(pions) == 1 else names.pion_among(pions)
    if name is not None:
        like = alike[name][0].name
        others = [it for file in files[1:] for it in file if it.name == like or len(file) == 1]
        draft = guess_array([*alike[name][:FILES], *others], extent)
        if CONF in name and "conf" in draft.axes:
            draft.axes[draft.axes.index("conf")] = UNDECIDED
        if not (draft.mixed and len(alike[name]) > 1):
            return draft, name, "a guess: one a configuration" if CONF in name else ""
    held = toml([array.name for array in arrays[:12]])
    comment = f"the pion's, with {CONF} for a configuration's number; the file holds {held}"
    return Draft({"kind": "correlators"}), UNDECIDED, comment


def _propagators(draft: Draft, group: Sequence[StoredArray]) -> tuple[str, str]:
    """Complete the draft, and return `dataset` with its comment.

    That is a pattern for one quark's sources or configurations, or else the first name.
    """
    origins, every = [origin_of(array) for array in group], [array.name for array in group]
    draft.lines["input"] = [line("# source_time = ?", "where the files have the source; else 0")]
    if (time := origins[0].time) is not None:
        draft.lines["input"] = [f"# Each file's own source time is used: the first has {time}."]
        draft.comments |= {"kind": "", "axes": ""}
    if "x" in draft.extents:
        sinks = line("# sparsening = ?", "optional: sinks on every such site; all if left out")
        draft.lines["#sources"] = [sinks]
    one_quark = len({(origin.quark, origin.time) for origin in origins}) == 1
    if one_quark and len(set(origins)) == len(group) > 1:
        return names.number_pattern(every) or every[0], "the sources, which are joined"
    return names.dataset_patterns(every, POSITION)[every[0]], ""


def _propagator_axes(shape: tuple[int, ...], may_be_matrix: bool) -> tuple[str, ...] | None:
    """The axes of a field with spins and colours last or, if it `may_be_matrix`, of S(t)."""
    for lengths, inner in _SPIN_AND_COLOUR.items():
        outer = shape[: -len(lengths)]
        if shape[-len(lengths) :] == lengths and len(outer) in (4, 5, 6):
            time_last = outer[-1] > max(outer[-4:-1])
            sites = ("x", "y", "z", "t") if time_last else CHROMA_AXES[:4]
            return (*[UNDECIDED] * (len(outer) - 4), *sites, *inner)
    if may_be_matrix and len(shape) in (3, 4) and shape[-1] % 4 == 0 == shape[-2] % 4:
        return ("conf", "t", "sink", "source")[-len(shape) :]
    return None
