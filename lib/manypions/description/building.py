"""From checked tables to a Description, refusing keys that do not fit together."""

import unicodedata
from math import prod
from pathlib import Path
from typing import Any

from manypions.description import schema
from manypions.description.channels import Channels
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.lattice.parameters import (
    Flow,
    GroundStates,
    Medium,
    Quarks,
    Smearing,
    Sources,
    Stout,
)


def build(document: schema.Document, tables: dict[str, Any], path: Path) -> Description:
    """The description that the file at `path` gives. `document` is its `tables`, validated."""
    _check_keys(document)
    lattice, quarks = document.lattice, _quarks(document.quarks) if document.quarks else None
    description = Description(
        **lattice.model_dump(exclude={"anisotropy"}),
        anisotropy=lattice.anisotropy or (quarks.xi if quarks else 1.0),
        name=document.name or path.stem,
        input=document.input,
        quarks=quarks,
        sources=_sources(document.sources) if document.sources else None,
        periodic=document.input.periodic and document.input.boundary_slices is None,
        tolerance=document.solver.tolerance,
        channels=_channels(document),
        ground_states=_ground_states(document),
        medium=Medium(**dict(document.medium)) if document.medium else None,
        flow=_flow(document),
        output=document.output,
        analysis=document.analysis,
        path=path,
        tables=tables,
    )
    name = description.name
    if not name.strip() or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"name = {name!r} should be one line of visible text")
    _check_geometry(description)
    description.analysis.check_window(description.shape[3], description.periodic)
    return description


def _check_keys(document: schema.Document) -> None:
    """Refuse what a kind needs and lacks, and what it would silently ignore."""
    table = document.input
    kind, given, keys = table.kind, table.model_fields_set, list(table.keys_for(table.kind))[1:]
    if missing := [name for name in table.needs if name not in given]:
        raise InputError(f'kind = "{kind}" needs {" and ".join(missing)} under [input]')
    if unused := sorted(given - {"kind", *keys}):
        raise InputError(
            f'[input] {unused[0]} has no meaning for kind = "{kind}", which takes {", ".join(keys)}'
        )
    if document.medium:
        _check_medium(document, document.medium)
    if not table.has_links:
        if idle := sorted(
            document.model_fields_set & {"solver", "channels", "ground_states", "flow"}
        ):
            raise InputError(f'[{idle[0]}] needs gauge links, which kind = "{kind}" does not have')
    elif document.flow and not document.model_fields_set & {"sources", "ground_states", "channels"}:
        pass  # the flow alone needs no quarks
    elif document.quarks is None:
        raise InputError(f'kind = "{kind}" needs a [quarks] table with mass or kappa')
    elif document.sources is None and document.ground_states is None:
        raise InputError(
            f'kind = "{kind}" needs a [sources] table with sparsening, or [ground_states] with '
            "pions"
        )
    elif document.sources is None and document.channels:
        raise InputError("[channels] needs a [sources] table with sparsening")


def _check_medium(document: schema.Document, medium: schema.MediumTable) -> None:
    modes = document.ground_states
    if not document.input.samples_medium:
        raise InputError(
            f'[medium] needs kind = "quenched", not "{document.input.kind}": the pions must be in '
            "the weight while the gauge fields are made"
        )
    if modes is None:
        raise InputError(f"[medium] needs a [ground_states] table with pions = {medium.pions}")
    if medium.pions > modes.pions:
        raise InputError(
            f"[medium] pions = {medium.pions} is more than the {modes.pions} modes that are "
            "followed; raise pions under [ground_states]"
        )
    if idle := sorted(document.model_fields_set & {"sources", "channels", "flow"}):
        raise InputError(f"[{idle[0]}] cannot go with [medium], which measures only decay rates")


def _stout(table: schema.StoutTable | None) -> Stout | None:
    return Stout(table.rho, table.steps, table.spatial) if table and table.steps else None


def _mass(mass: float | None, kappa: float | None, complaint: str) -> float | None:
    if mass is not None and kappa is not None:
        raise InputError(f"{complaint}; keep one")
    return mass if kappa is None else 1 / (2 * kappa) - 4


def _quarks(table: schema.QuarksTable) -> Quarks:
    mass = _mass(table.mass, table.kappa, "[quarks] gives both mass and kappa")
    if mass is None:
        raise InputError("[quarks] needs mass or kappa")
    quarks = Quarks(mass, table.csw, _stout(table.stout), table.xi, table.nu, table.csw_t)
    if quarks.diagonal <= 0:
        raise InputError(f"[quarks] mass = {mass:g} means a negative kappa")
    return quarks


def _sources(table: schema.SourcesTable) -> Sources:
    smearing = None
    if (given := table.smearing) and given.width > 0:
        smearing = Smearing(given.width, given.steps, _stout(given.stout), given.allow_unstable)
    return Sources(table.sparsening, smearing, table.sink_sparsening, table.smear_sink, table.time)


def _channels(document: schema.Document) -> Channels | None:
    if not (document.input.has_links and document.sources):
        return None
    table = document.channels or schema.ChannelsTable()
    both = "[channels] gives both strange_mass and strange_kappa"
    strange_mass = _mass(table.strange_mass, table.strange_kappa, both)
    mixtures = tuple(tuple(counts.items()) for counts in table.mixtures)
    return Channels(strange_mass, table.momenta, mixtures, document.lattice.colours == 2) or None


def _ground_states(document: schema.Document) -> GroundStates | None:
    if (table := document.ground_states) is None:
        return None
    lattice = document.lattice
    if table.pions > (modes := 2 * lattice.colours * prod(lattice.shape[:3])):
        raise InputError(
            f"[ground_states] pions = {table.pions}, but a timeslice of this lattice has only "
            f"{modes} quark modes"
        )
    # With no sources to apply to, a tolerance under [solver] can only mean these solves.
    shared = document.sources is None and "tolerance" in document.solver.model_fields_set
    tolerance = table.tolerance or (document.solver.tolerance if shared else None)
    return GroundStates(table.pions, table.burn_in, table.margin, tolerance)


def _flow(document: schema.Document) -> Flow | None:
    if (table := document.flow) is None:
        return None
    lattice = document.lattice
    if (lattice.anisotropy or (document.quarks.xi if document.quarks else 1)) != 1:
        raise InputError("[flow] needs an isotropic lattice")
    if sum(it is not None for it in (lattice.spacing_fm, table.sqrt_t0_fm, table.w0_fm)) > 1:
        raise InputError("spacing_fm, sqrt_t0_fm and w0_fm each set the spacing; keep one")
    # By default until the smoothing radius sqrt(8 t) is half of the box.
    time = table.time or min(min(lattice.shape[:3]) ** 2 / 32, 16.0)
    return Flow(time, table.sqrt_t0_fm, table.w0_fm)


def _check_geometry(description: Description) -> None:
    shape, sources = description.shape, description.sources
    if shape[3] < 2:
        raise InputError(f"shape = {list(shape)} has one timeslice; the order is x, y, z, t")
    if description.spacing_error_fm > (description.spacing_fm or 0) / 5:
        raise InputError(
            "[lattice] spacing_error_fm needs spacing_fm, and is at most a fifth of it"
        )
    times = {"[input] source_time": description.input.source_time or 0}
    if sources:
        times["[sources] time"] = sources.time
        sources.matrix_shape(shape)  # refuses a grid that does not fit
        if description.channels:
            description.channels.check(shape, sources, description.colours)
    for key, time in times.items():
        if time >= shape[3]:
            raise InputError(f"{key} = {time} is outside the lattice, where t = 0..{shape[3] - 1}")
