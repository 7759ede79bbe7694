"""The symbols and phrases that several chapters share."""

from manypions.analysis.ranges import describe_ranges
from manypions.analysis.result import Result
from manypions.arrays import Bools
from manypions.notebook import Ensemble, measured, number
from manypions.paper import curves, scales
from manypions.shapes import Shape
from manypions.statistics.window import Window
from manypions.thermodynamics.eos import QUANTITIES

MU = r"$\mu_I/m_\pi$"
TAU = r"$\tau_\mathrm{int}$"
SYMBOLS = {name: f"${quantity.symbol}$" for name, quantity in QUANTITIES.items()}
RATIO = SYMBOLS["energy_over_sb"]
PEAKED = ("energy_over_sb", "cs2")  # the two quantities whose peaks the paper reports


def with_mass(ensemble: Ensemble) -> str:
    """Its label for a legend that may hold several pion masses."""
    mev = curves.pion_mev(ensemble.result)
    if not mev or "MeV" in ensemble.label:
        return ensemble.label
    return rf"{ensemble.label}, $m_\pi$ = {mev:.0f} MeV"


def lattice(shape: Shape | None) -> str | None:
    """A lattice's extents in LaTeX, with equal sides as a cube."""
    if shape is None:
        return None
    sides = [f"{shape[0]}^3"] if len(set(shape[:3])) == 1 else list(map(str, shape[:3]))
    return "$" + r" \times ".join([*sides, str(shape[3])]) + "$"


def decay_constant(result: Result) -> tuple[str, str] | None:
    """f_pi in MeV or in pion masses, and where it comes from; None if it is not known."""
    if (found := scales.f_pi(result)) is None:
        return None
    (ratio, source), mev = found, curves.pion_mev(result)
    value, error = ratio.value * (mev or 1), ratio.error * (mev or 1)
    text = measured(value, error) if error else number(value)
    return text + (" MeV" if mev else r" $m_\pi$"), source


def window_span(window: Window) -> str:
    """A window's first and last timeslice, as in 4–7."""
    return f"{window.first}–{window.last}"


def pion_ranges(flagged: Bools) -> str:
    """The n of a mask [n], as in '1–20, 24', or 'none'."""
    return describe_ranges(flagged).replace("..", "–")
