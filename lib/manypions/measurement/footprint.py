"""The memory that a run needs, term by term, and refusing a run that would not fit."""

from math import prod

from manypions import memory
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.inputs.chain import Chain
from manypions.measurement.pion_guess import Guess
from manypions.memory import Term

CAUTION = 0.85  # the margin is set by the pion's slowest stretch, at about this share of its mass

_HEAVY = 1.0  # a m_pi
_LARGER_MACHINE = "use a larger machine"
_SPARSER = "use a larger sparsening or a larger machine"
_OTHER_SOLVER = (
    "the sparsening does not change that: use a larger machine, or solve with another code and "
    "give its propagators"
)


def links_bytes(description: Description) -> int:
    """The size of one gauge field."""
    return 4 * 16 * description.colours**2 * prod(description.shape)


def check_configuration(
    description: Description, elsewhere: bool = False, pion: Guess | None = None
) -> None:
    """Refuse links that cannot be measured here or, if that is done `elsewhere`, made here.

    The slabs' margin follows from the `pion`. Without one, only a hopeless case is refused.
    """
    name = description.path.name
    if not elsewhere:
        mass = pion.mass if pion else _HEAVY
        slabs = f"{name}: one configuration"
        slabs += (
            f", at a m_pi = {mass:.2g} ({pion.origin})," if pion else ", even with a heavy pion,"
        )
        try:
            for terms in flow_terms(description), propagator_terms(description):
                memory.require_all(f"{name}: one configuration", terms)
            memory.require_all(slabs, slab_terms(description, mass))
        except InputError as error:
            raise InputError(f"{error}. `manypions plan {name}` estimates the whole cost") from None
    elif isinstance(description.input, Chain):
        needed = 3 * links_bytes(description)
        memory.require(needed, f"{name}: making the gauge fields", _LARGER_MACHINE)


def margin_decides(description: Description) -> bool:
    """Whether the slabs would not fit with the margin that the lightest pion gets."""
    if description.ground_states is None or description.ground_states.margin:
        return False
    return sum(term.size for term in slab_terms(description, 1e-6)) > memory.available()


def flow_terms(description: Description) -> list[Term]:
    """The memory of [flow]."""
    if description.flow is None:
        return []
    from manypions.lattice.flow import memory_needed

    what = f"the flow of {_sites(description)}"
    return [Term(memory_needed(description.shape), what, _LARGER_MACHINE)]


def slab_terms(description: Description, pion_mass: float) -> list[Term]:
    """The memory of [ground_states], with the margins that this a m_pi will get."""
    if (asked := description.ground_states) is None:
        return []
    if medium := description.medium:
        from manypions.lattice.medium import memory_needed as chain_bytes

        needed = chain_bytes(description.shape, asked, medium, description.colours)
        modes = f"{asked.pions} modes on all of {_sites(description)}"
        return [Term(needed, modes, "use fewer pions or timeslices, or a larger machine")]
    from manypions.lattice.decay_rates import memory_needed

    shape = description.shape
    colours, quarks, exact = description.colours, description.quarks, description.matter.free
    slab = memory_needed(shape, asked, colours, exact, pion_mass=CAUTION * pion_mass, quarks=quarks)
    rates = 32 * asked.pions * (shape[3] + (asked.burn_in or 0))
    margin = f" with a margin of {asked.margin} timeslices" if asked.margin else ""
    fewer = "use fewer pions or a shorter margin under [ground_states], or a larger machine"
    return [
        Term(2 * 4 * 9 * 16 * prod(shape), f"the links of {_sites(description)}", _LARGER_MACHINE),
        Term(slab + rates, f"a slab of {asked.pions} modes{margin}", fewer),
    ]


def propagator_terms(description: Description) -> list[Term]:
    """The least memory in which [sources] can be measured."""
    shape, sources, channels = description.shape, description.sources, description.channels
    if sources is None or not description.input.has_links:
        return []
    rows, columns = sources.matrix_shape(shape, description.colours)
    matrix = f"S of {rows} x {columns} on {shape[3]} timeslices"
    if description.exact_spectrum:
        momenta = f"the momenta of {_sites(description)}"
        return [
            Term(4 * 8 * shape[3] * min(rows, columns), f"the eigenvalues of {matrix}", _SPARSER),
            Term(400 * prod(shape[:3]), momenta, "use a smaller lattice or a larger machine"),
        ]
    from manypions.lattice.propagator import memory_needed

    masses = 2 if channels and channels.strange_mass is not None else 1
    one_slice_bytes = 16 * rows * columns
    fields = memory_needed(shape, sources, description.colours) - shape[3] * one_slice_bytes
    whole = (masses * shape[3] + 4) * one_slice_bytes  # the decomposition of a slice takes four
    solver = f"the solver's fields on {_sites(description)}"
    return [Term(whole, matrix, _SPARSER), Term(masses * fields, solver, _OTHER_SOLVER)]


def _sites(description: Description) -> str:
    return f"{'x'.join(map(str, description.shape))} sites"
