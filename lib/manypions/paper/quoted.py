"""Numbers quoted from arXiv:2307.15014 and its peers. Nothing here recomputes them."""

from dataclasses import dataclass

from manypions.shapes import Shape


@dataclass(frozen=True)
class PaperEnsemble:
    """A row of the paper's Table I, with the sources and the window that its text gives."""

    label: str
    configurations: int
    shape: Shape
    pion_mass_mev: float
    pion_mass_err_mev: float
    pion_mass_times_l: float
    sparsening: int
    window: tuple[int, int]
    beta: float = 6.3
    csw: float = 1.20537
    light_mass: float = -0.2416
    strange_mass: float = -0.2050
    spacing_fm: float = 0.091
    pions: int = 6144


ENSEMBLES = (
    PaperEnsemble("A", 201, (48, 48, 48, 96), 166, 2, 3.7, 6, (10, 20)),
    PaperEnsemble("B", 322, (64, 64, 64, 128), 172, 6, 5.08, 8, (10, 25)),
)
PION_MASS_MEV = 170.0


# The paper gives these as "about", with no error. Chemical potentials are in pion masses.
ENERGY_PEAK_MU = 1.5
SOUND_RISES_MU = 1.5
SOUND_PEAK_MU = 2.0
SOUND_PEAK = 0.6
SOUND_FALLS_MU = 14.0
QUARK_INDEX_MU = 1.5
MEAN_FAILS_N = 100.0
PERTURBATIVE_FROM_MU = 10.0


@dataclass(frozen=True)
class Peaks:
    """A published calculation's two peaks: the place in pion masses, the height and its error.

    The error is None where we know of none.
    """

    label: str
    pion_mass_mev: float
    energy_over_sb: tuple[float, float, float | None] | None
    cs2: tuple[float, float, float | None]
    source: str  # where the numbers come from, for a table or a caption


_SECOND_HAND = "at second hand, from its figures or copies of its data"
_SEQUEL = f"arXiv:2406.09273, {_SECOND_HAND}"
_BRANDT = f"arXiv:2212.14016, {_SECOND_HAND}"
_PAPER = "arXiv:2307.15014, whose text gives no error"
PEAKS = (
    Peaks("Abbott et al. 2023", PION_MASS_MEV, None, (SOUND_PEAK_MU, SOUND_PEAK, None), _PAPER),
    Peaks("Abbott et al. 2024, a = 0", 138, (1.3, 15.3, 0.9), (2.5, 0.625, 0.020), _SEQUEL),
    Peaks("Brandt et al., a = 0.22 fm", 138, (1.25, 17.8, None), (1.55, 0.546, 0.023), _BRANDT),
    Peaks("Brandt et al., a = 0.15 fm", 138, (1.25, 16.3, None), (1.55, 0.573, 0.031), _BRANDT),
)

QUARK_INDEX = 1.75  # the polytropic index below which matter is taken to be made of quarks
NORMAL_FROM_N = 5
NORMAL_P = 0.1
