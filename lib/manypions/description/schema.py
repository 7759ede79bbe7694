"""The tables and keys of an ensemble description."""

from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import BeforeValidator, Field

from manypions.description import mistakes
from manypions.description.keys import (
    PHYSICS,
    Choices,
    Extent,
    Flag,
    Key,
    Number,
    Positive,
    Seed,
    Steps,
    Table,
    Text,
    Texts,
    Time,
    Whole,
    listed,
)
from manypions.description.matter import Matter
from manypions.description.options import AnalysisOptions
from manypions.errors import InputError
from manypions.lattice.parameters import DEFAULT_TOLERANCE


class Lattice(Table):
    """[lattice]: the extents (x, y, z, t), the scale and the gauge group."""

    shape: tuple[Extent, Extent, Extent, Extent]
    spacing_fm: Annotated[Number, Field(ge=1e-4, le=10)] | None = None
    spacing_error_fm: Annotated[Number, Field(ge=0)] = 0.0
    anisotropy: Positive | None = None
    colours: Annotated[Whole, Field(ge=2, le=3)] = 3


class Input(Table):
    """The keys of [input] that several kinds, or the run itself, read.

    Each kind is a subclass in `manypions.inputs`, which chooses among them and may add its own.
    """

    needs: ClassVar[tuple[str, ...]] = ()  # the keys that must be given
    takes: ClassVar[tuple[str, ...]] = ()  # the others of those below that may be
    has_links: ClassVar[bool] = True  # so that [quarks] and [sources] say what to measure
    samples_medium: ClassVar[bool] = False  # so that it takes [medium]

    kind: Annotated[Text, PHYSICS]
    files: Texts = ()
    solve: Flag = False  # a solved field shows by its tolerance
    beta: Annotated[Annotated[Positive, Field(le=1000)] | None, PHYSICS] = None
    configurations: Annotated[Whole, Field(ge=1, le=1_000_000)] | None = None
    seed: Annotated[Seed | None, PHYSICS] = None
    thermalisation: Annotated[Time, Field(le=10_000_000)] | None = None
    separation: Annotated[Whole, Field(ge=1, le=1_000_000)] | None = None
    dataset: Annotated[Text | Texts | None, PHYSICS] = None
    axes: Annotated[tuple[Text | Whole, ...] | None, PHYSICS] = None
    columns: Annotated[tuple[Text, ...] | None, PHYSICS] = None
    where: Annotated[Choices, PHYSICS] = ()
    times: Annotated[tuple[Time, Time] | None, PHYSICS] = None
    log: Annotated[Flag | None, PHYSICS] = None
    source_time: Annotated[Time | None, PHYSICS] = None
    folded: Annotated[Flag, PHYSICS] = False
    periodic: Annotated[Flag, PHYSICS] = True
    boundary_slices: Annotated[Annotated[Whole, Field(ge=1)] | None, PHYSICS] = None
    check_laws: Flag = True
    tag: Annotated[Text | None, PHYSICS] = None
    weights: Text | None = None
    exclude: Annotated[tuple[Text, ...], BeforeValidator(listed)] = ()
    keep_deleted: Flag = False

    @classmethod
    def keys_for(cls, kind: str) -> dict[str, Key]:
        """Every key that this kind of input takes, in the order of the manual."""
        table = KINDS[kind]
        return {
            name: Key((kind,), name in table.needs, PHYSICS in field.metadata)
            for name, field in table.model_fields.items()
            if name in ("kind", *table.needs, *table.takes) or name not in Input.model_fields
        }

    def matter(self) -> Matter:
        """What this kind knows of the gauge fields: their action and sea, or that they are free."""
        raise NotImplementedError


KINDS: dict[
    str, Any
] = {}  # each subclass of Input by its name; `manypions.inputs.kinds` lists them
_Kind = TypeVar("_Kind", bound=Input)


class StoutTable(Table):
    """A `stout` table: how links are smeared."""

    rho: Annotated[Number, Field(ge=0, le=1)]
    steps: Steps
    spatial: Flag = False


class QuarksTable(Table):
    """[quarks]: the Wilson-clover action of the valence quarks."""

    mass: Number | None = None
    kappa: Positive | None = None
    csw: Number = 0.0
    csw_t: Number | None = None
    xi: Positive = 1.0
    nu: Positive = 1.0
    stout: StoutTable | None = None


class SmearingTable(Table):
    """`smearing` under [sources]: Gaussian smearing of the quark fields."""

    width: Annotated[Number, Field(ge=0, le=1000)]
    steps: Steps
    stout: StoutTable | None = None
    allow_unstable: Flag = False


class SourcesTable(Table):
    """[sources]: the grids of sources and sinks."""

    sparsening: Extent
    smearing: SmearingTable | None = None
    sink_sparsening: Extent | None = None
    smear_sink: Flag = True
    time: Time = 0


Tolerance = Annotated[Number, Field(ge=1e-15, le=0.1)]


class GroundStatesTable(Table):
    """[ground_states]: how many modes to follow, and how closely."""

    pions: Annotated[Whole, Field(ge=1)]
    burn_in: Steps | None = None
    margin: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    tolerance: Tolerance | None = None


class MediumTable(Table):
    """[medium]: the pions in the weight of the gauge fields."""

    pions: Annotated[Whole, Field(ge=1)]
    strength: Annotated[Number, Field(ge=0, le=1)]
    start: Literal["vacuum", "ordered"] = "vacuum"


class FlowTable(Table):
    """[flow]: how far to follow the Wilson flow, and a physical value of one of its scales."""

    time: Annotated[Number, Field(ge=0.1, le=1000)] | None = None
    sqrt_t0_fm: Annotated[Number, Field(ge=0.01, le=1)] | None = None
    w0_fm: Annotated[Number, Field(ge=0.01, le=1)] | None = None


class Solver(Table):
    """[solver]: the accuracy of the propagators."""

    tolerance: Tolerance = DEFAULT_TOLERANCE


class ChannelsTable(Table):
    """[channels]: what to measure besides pions at rest."""

    strange_mass: Number | None = None
    strange_kappa: Positive | None = None
    momenta: tuple[tuple[Whole, Whole, Whole], ...] = ()
    mixtures: tuple[dict[str, Whole], ...] = ()


class Output(Table):
    """[output]: where the measurement is stored, and how finely."""

    file: Text | None = None
    rounding: Annotated[Annotated[Number, Field(ge=1e-12, le=0.01)] | None, PHYSICS] = None


class Document(Table, Generic[_Kind]):
    """The whole TOML file, for one kind of input."""

    name: Annotated[Text, Field(max_length=200)] | None = None
    lattice: Lattice
    input: _Kind
    quarks: QuarksTable | None = None
    sources: SourcesTable | None = None
    ground_states: GroundStatesTable | None = None
    medium: MediumTable | None = None
    flow: FlowTable | None = None
    solver: Solver = Solver()
    channels: ChannelsTable | None = None
    output: Output = Output()
    analysis: AnalysisOptions = AnalysisOptions()


def validate(tables: dict[str, Any]) -> Document:
    """The tables, once every key's name, type and range has been checked for their kind."""
    mistakes.refuse_undecided(tables)
    given = tables.get("input")
    kind = given.get("kind") if isinstance(given, dict) else None
    if kind is not None and not (isinstance(kind, str) and kind in KINDS):
        nearest = get_close_matches(str(kind).lower(), KINDS, n=1)
        raise InputError(
            f"[input] kind = {mistakes.shown(kind)} should be one of {', '.join(KINDS)}"
            + (f"; did you mean {nearest[0]!r}?" if nearest else "")
        )
    document: Any = Document.__class_getitem__(KINDS.get(kind or "", Input))
    return mistakes.checked(document, tables)
