"""Verdicts on synthetic matter whose landmarks are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import manypions
from manypions.book.ensemble import Ensemble
from manypions.book.figures.style import Look
from manypions.paper import claims, curves, ranking, verdicts
from manypions.paper.claims import CLAIMS
from manypions.paper.landmarks import Landmark, Track
from manypions.paper.verdicts import Verdict
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics import theory
from synthetic_matter import MASS, SPACING_FM, energies, from_energies, from_spectra

AGREES, DIFFERS, UNDECIDED, UNTESTABLE = Verdict
LONG = {"shape": (16, 16, 16, 96), "analysis": {"bootstrap": 100, "window": [4, 6]}}
VOLUME = 16**3


def judged(ensemble, *names):
    chosen = [claim for claim in CLAIMS if not names or claim.name in names]
    return {claim.name: claim.judge(ensemble) for claim in chosen}


def matter(x, density, pions=600, **options):
    """An ensemble whose last pion is at the last x = mu / m_pi."""
    density = density / density[-1] * (pions + 1) / VOLUME
    return from_energies(energies(x * MASS, density, VOLUME, pions), **LONG | options)


def chiral(last, **options):
    x = np.linspace(1, last, 5000)
    return matter(x, theory.chiral(x, 1.0, 1.0).density, **options)


def with_sound_speed(places, speeds, last, pions, **options):
    x = np.linspace(1.0001, last, 40_000)
    density = np.exp(cumulative_trapezoid(1 / (x * np.interp(x, places, speeds)), x, initial=0))
    return matter(x, density, pions, **options)


def test_a_pion_condensate_has_the_chiral_landmarks_and_no_peak_of_the_sound_speed():
    found = judged(chiral(4))
    expected = {
        "energy-peak": (DIFFERS, 1.267),
        "sound-rises": (AGREES, 1.316),
        "index-falls": (DIFFERS, 2.167),
    }
    for name, (verdict, place) in expected.items():
        assert found[name].verdict == verdict
        assert found[name].ours.value == pytest.approx(place, rel=0.01)
    assert found["sound-exceeds"].verdict == found["anomaly-negative"].verdict == AGREES
    assert found["sound-peak-place"].verdict == found["sound-peak-height"].verdict == DIFFERS
    assert found["sound-falls"].verdict == found["perturbative"].verdict == UNTESTABLE


def test_data_that_end_early_test_nothing_beyond():
    found = judged(chiral(1.2))
    for name in ("energy-peak", "sound-exceeds", "sound-peak-place", "anomaly-negative"):
        assert found[name].verdict == UNTESTABLE


SOUND = ("sound-rises", "sound-peak-place", "sound-peak-height", "sound-falls")
PAPERS = [1, 1.5, 2, 13, 15], [0, 1 / 3, 0.6, 0.4, 0.2667], 15.2, 2500


def test_the_papers_own_sound_speed_agrees_with_the_paper():
    found = judged(with_sound_speed(*PAPERS), *SOUND)
    assert [finding.verdict for finding in found.values()] == [AGREES] * 4
    ours = [found[name].ours.value for name in SOUND]
    assert ours == pytest.approx([1.5, 2, 0.6, 14 * 0.17], rel=0.05)


def test_the_same_curve_in_pion_masses_is_another_claim_at_twice_the_mass():
    """It falls at twice the paper's GeV, and its peak is quoted but not judged."""
    found = judged(with_sound_speed(*PAPERS, spacing=SPACING_FM / 2), *SOUND)
    assert [it.verdict for it in found.values()] == [AGREES, UNTESTABLE, UNTESTABLE, DIFFERS]
    assert found["sound-peak-height"].ours.value == pytest.approx(0.6, rel=0.05)


def test_without_a_spacing_only_places_in_pion_masses_are_judged():
    found = judged(chiral(4, spacing=None))
    assert found["sound-rises"].ours.value == pytest.approx(1.316, rel=0.01)
    for name in ("sound-peak-place", "sound-falls", "perturbative", "mean-fails"):
        assert found[name].verdict == UNTESTABLE


def test_soft_matter_differs():
    found = judged(with_sound_speed([1, 1.3, 4], [0, 0.2, 0.25], 3.2, 1500))
    for name in ("sound-exceeds", "sound-rises", "anomaly-negative"):
        assert found[name].verdict == DIFFERS


@pytest.mark.parametrize(("share", "verdict"), [(0.6, AGREES), (0.86, UNDECIDED)])
def test_perturbation_theory_fails_only_outside_its_band(share, verdict):
    x, keys = np.linspace(1, 30, 5000), LONG["analysis"] | {"sea_flavours": 0}
    gas = theory.stefan_boltzmann(x * MASS).density * share
    energy = energies(x * MASS, gas - gas[0], 6**3, 200)
    ensemble = from_energies(energy, shape=(6, 6, 6, 96), analysis=keys)
    finding = judged(ensemble, "perturbative")["perturbative"]
    assert finding.ours.value == pytest.approx(share, rel=0.01)
    assert finding.verdict == verdict


@pytest.mark.parametrize(("place", "verdict"), [(100, AGREES), (15, DIFFERS)])
def test_the_mean_fails_where_the_variance_says(place, verdict):
    ensemble = chiral(2, pions=200, configurations=400, width=np.sqrt(np.log(202)) / place)
    finding = judged(ensemble, "mean-fails")["mean-fails"]
    assert finding.verdict == verdict
    assert finding.ours.value == pytest.approx(place, abs=3 * finding.ours.error)
    assert finding.ours.error == pytest.approx(place / np.sqrt(800), rel=0.4)


@pytest.mark.parametrize(("shape", "verdict"), [("normal", AGREES), ("exponential", DIFFERS)])
def test_skewed_logarithms_are_noticed(shape, verdict):
    draw = getattr(np.random.default_rng(5), f"standard_{shape}")
    ensemble = chiral(2, pions=20, configurations=100, noise=draw)
    assert judged(ensemble, "log-normal")["log-normal"].verdict == verdict


@pytest.mark.parametrize("options", [{"configurations": 3}, {"pions": 1}])
def test_too_little_data_tests_nothing(options):
    assert {finding.verdict for finding in judged(from_spectra(**options)).values()} == {UNTESTABLE}


def test_a_feature_with_a_few_pions_in_the_box_is_not_tested():
    finding = judged(chiral(4, pions=20), "sound-rises")["sound-rises"]
    assert finding.verdict == UNTESTABLE
    assert "starts at" in finding.remark


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (Landmark(93, 6), AGREES),
        (Landmark(93, 6, systematic=8), UNDECIDED),
        (Landmark(100, 40), UNDECIDED),
        (Landmark(63, 19), UNDECIDED),
        (Landmark(43, 6), DIFFERS),
    ],
)
def test_agreement_is_earned(ours, verdict):
    assert verdicts.compare(ours, 100).verdict == verdict


def test_noise_about_the_conformal_value_rarely_counts_as_an_excess():
    rng, x = np.random.default_rng(7), np.tile(np.linspace(1, 4, 50), (201, 1))
    agreed = 0
    for _ in range(100):
        y = (
            1 / 3
            + rng.normal(0, 0.01, 50)
            + np.vstack([np.zeros(50), rng.normal(0, 0.01, (200, 50))])
        )
        agreed += verdicts.goes_beyond(Track(x, y), 1 / 3, above=True).verdict == AGREES
    assert agreed <= 7  # a plain two-sigma cut would agree two times in three


@pytest.mark.parametrize(("shift", "verdict"), [(0.05, AGREES), (-0.05, UNDECIDED)])
def test_only_a_cutoff_effect_that_could_fake_an_excess_counts_against_it(shift, verdict):
    n, noise = np.arange(1, 41), np.random.default_rng(0).normal(0, 0.01, (100, 1))
    sound = Estimate(0 * n + 0.4 + np.vstack([0, noise]))
    columns = {"cs2": sound, "mu": 0 * sound + n}

    class Result(SimpleNamespace):
        def __getitem__(self, name):
            return columns[name]

    result = Result(
        n=n,
        exact=False,
        pion_mass=0 * sound[0] + 1,
        usable=n > 0,
        physical=lambda _: n > 0,
        systematics={"mu": {}, "cs2": {"cutoff": 0 * n + abs(shift)}},
        shifts={"cs2": {"cutoff": 0 * sound + shift}},
        tree_level=True,
    )
    assert claims.beyond(result, "cs2", 1 / 3, 1).verdict == verdict


def test_a_large_box_with_two_gauge_fields_does_not_lead():
    two, six = (Ensemble(manypions.load(name), Look(0)) for name in ("b570-16", "b570-12"))
    assert two.result.box_fm > six.result.box_fm
    assert ranking.one_for_each_mass([two, six]) == [six]
    assert curves.reliable_pion_mev(two.result) is None


def test_a_claim_goes_to_the_first_able_ensemble_whatever_it_finds():
    small, large = (from_spectra(count, 4, shape=(L, L, L, 16)) for count, L in ((24, 8), (12, 12)))
    assert ranking.ranked([small, large]) == [large, small]
    findings = [(large, verdicts.Finding(DIFFERS)), (small, verdicts.Finding(AGREES))]
    assert CLAIMS[0].decisive(findings)[0] is large
    assert CLAIMS[-1].decisive(findings)[0] is small  # a distribution: the larger sample
    assert CLAIMS[0].decisive([(large, verdicts.untestable("")), findings[1]])[0] is small
