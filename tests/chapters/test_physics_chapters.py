"""These chapters hold on any ensembles: their own checks pass, and their words are clean."""

import csv
import io
import re
import warnings
from dataclasses import replace

import jupytext
import numpy as np
import pytest

import manypions
from known_curves import Known
from manypions import notebook
from manypions.book import loading, outputs
from manypions.book.ensemble import Ensemble
from manypions.book.figures.numbers import plotted_numbers
from manypions.book.figures.style import Look
from manypions.book.text import restore
from manypions.chapters.continuum.limits import against_a_third, densest_sound
from manypions.chapters.eos import figures as eos
from manypions.chapters.eos.comparisons import grouped_by_matter
from manypions.chapters.ground_states.two_methods import same_matter
from manypions.chapters.trust import text as trust
from manypions.chapters.trust.stencil_bias import fill_box
from manypions.chapters.wording import with_mass
from manypions.inputs.kinds import load_description
from manypions.measurement.model import Measurement
from manypions.measurement.runner import load_measurement
from manypions.paper import ranking
from manypions.resources import BOOK
from manypions.thermodynamics import theory
from several_spacings import SIDES, ground, window
from synthetic_matter import describe, from_energies, from_spectra

STRAY = r".*(?:\b(?:nan|inf|None|undetermined)\b|np\.float|∞).*"
GRID, QUARKS = {"sources": {"sparsening": 4}}, {"quarks": {"mass": 0.1}}


def free_field():
    description = describe("free", "free", spacing=None, **QUARKS, **GRID)
    return Ensemble(load_measurement(description), Look(2))


def correlators(pions, **options):
    n = np.arange(pions + 1)
    return from_energies(0.5 * n + 0.01 * n * (n - 1), **options)


def awkward():
    """Reweighted, in two streams, one-way, anisotropic, with no spacing and a wide stencil."""
    plain = from_spectra(24, 48, name="awkward", spacing=None).measurement
    description = replace(plain.description, periodic=False, anisotropy=2.0)
    weights, streams = np.random.default_rng(0).uniform(0.5, 2, 24), ("a",) * 12 + ("b",) * 12
    measurement = replace(plain, description=description, weights=weights, streams=streams)
    return Ensemble(measurement, Look(0), {"stencil": 3, "errors": "mean"})


def decay_rates():
    """Synthetic ground states of a pion condensate, with no correlators."""
    description = describe("eigenvalues", "ground", shape=(8, 8, 8, 128))
    energy = fill_box(lambda mu: theory.chiral(mu, 0.25, 0.5), 60, 8**3)[0]
    rates = np.diff(energy, prepend=0) + np.random.default_rng(0).normal(0, 0.002, (4, 128, 60))
    return Ensemble(Measurement(description, tuple("abcd"), decay_rates=rates), Look(1))


CASES = {
    "awkward, and others": lambda: [
        awkward(),
        from_spectra(1, 96, 1, name="lone", rank=50, **GRID),
        from_spectra(12, 96, 2, name="noise", log_error=0.0, **GRID),
        correlators(2, name="two pions", configurations=2),
    ],
    "the free field": lambda: [free_field()],
    "one pion": lambda: [correlators(1, spacing=None)],
}


def run(chapter, ensembles, monkeypatch):
    """The chapter's figures, and all the words that it computes."""
    plates, words, names = [], [], {}
    monkeypatch.setattr(loading, "open_ensembles", lambda _: ensembles)
    monkeypatch.setattr(notebook, "show", lambda *new, **_: plates.extend(new))
    monkeypatch.setattr(outputs, "display", lambda data, **_: words.append(data["text/plain"]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ResourceWarning)  # left by earlier tests' notebooks
        for cell in jupytext.read(BOOK / f"{chapter}.md").cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
    return plates, "\n".join([*words, *(restore(plate.caption) for plate in plates)])


def series(plate, name, column, y_quantity=""):
    rows = csv.DictReader(io.StringIO(plotted_numbers(plate.figure)))
    chosen = [row for row in rows if row["series"] == name and y_quantity in row["y_quantity"]]
    return np.array([row[column] for row in chosen], dtype=float)


@pytest.mark.parametrize("case", CASES)
def test_every_cell_runs_and_leaves_no_stray_values(case, monkeypatch):
    ensembles = CASES[case]()
    for chapter in ("index", "eos", "claims"):
        plates, words = run(chapter, ensembles, monkeypatch)
        assert not re.findall(STRAY, words)
        for plate in (plate for plate in plates if plate.figure):
            assert not re.search(r",-?inf\b", plotted_numbers(plate.figure)), plate.name


@pytest.mark.parametrize(("method", "sides"), [(ground, SIDES), (window, SIDES[:2])])
def test_a_readers_own_spacings_give_their_own_continuum_limit(method, sides, monkeypatch):
    results = [method(side, np.random.default_rng(side)) for side in sides]
    ensembles = [
        Ensemble(it.measurement, Look(i), it.options.model_dump()) for i, it in enumerate(results)
    ]
    plates, words = run("continuum", ensembles, monkeypatch)
    assert not re.findall(STRAY, words)
    assert ("cannot be tested" in words) == (len(sides) == 2)
    plate = next(plate for plate in plates if plate.name == "continuum-eos")
    drawn = series(plate, r"continuum limit, 2.4 fm box, $m_\pi$ = 400 MeV", "y", "c_s")
    assert drawn[0] == pytest.approx(manypions.continuum(results)["cs2"].value[9], abs=0.01)
    assert len(plate.ensembles) == len(sides)
    for chapter in ("index", "claims"):
        assert "continuum limit" in run(chapter, ensembles, monkeypatch)[1]


def test_the_front_page_quotes_and_draws_a_known_peak(monkeypatch):
    known = Known("narrow peak")
    result = known.given(np.random.default_rng(0), noise=1e-5, name="mine")
    (plate,), words = run("index", [ensemble := Ensemble(result, Look(0))], monkeypatch)
    height, gev = re.search(r"Faster .* peaks at ([\d.]+)\(.* of ([\d.]+) GeV", words).groups()
    assert (float(height), float(gev)) == pytest.approx((known.peak[0], 1.2), abs=2e-3)
    assert series(plate, with_mass(ensemble), "y").max() == pytest.approx(known.peak[0], abs=2e-3)


@pytest.mark.parametrize(
    ("cs2", "verdict"), [(0.25, "below"), (1 / 3, "consistent"), (0.4, "above")]
)
def test_the_verdict_at_high_density_follows_the_slope(cs2, verdict):
    steps = np.diff(1e-3 * np.arange(65) ** (1 + cs2))
    samples = np.cumsum(steps * np.random.default_rng(0).normal(1, 0.01, (50, 64)), axis=1)
    result = manypions.from_energies(steps.cumsum(), samples, (2000,) * 4, spacing_fm=0.001)
    _, mean = densest_sound(manypions.smooth(result))
    assert mean.value == pytest.approx(cs2, abs=1e-3)
    assert against_a_third(mean).startswith(verdict)


def test_ground_states_lead_the_front_page_and_the_verdicts(monkeypatch):
    rates = decay_rates()
    ensembles = [from_spectra(12, 12), rates]
    (plate,), _ = run("index", ensembles, monkeypatch)
    run("claims", [rates], monkeypatch)
    assert ranking.ranked(ensembles)[0] is rates
    mu, drawn = (series(plate, with_mass(rates), column, "c_s") for column in "xy")
    corrected = manypions.ground_states(rates.measurement).tree_level.corrected
    points = corrected["mu"].value * rates.result.unit_mev / 1000, corrected["cs2"].value
    assert drawn == pytest.approx(np.interp(mu, *points), abs=0.02)
    assert len(drawn) > 5


def results_without_a_window():
    """Ground states at three spacings, their limit, and energies that a reader brings."""
    states = [ground(side, np.random.default_rng(side)) for side in SIDES]
    energy = states[0]["energy"]
    given = manypions.from_energies(energy.value, energy.samples, shape=(6, 6, 8, 64), name="own")
    return {"ground states": states[0], "a limit": manypions.continuum(states), "energies": given}


@pytest.mark.parametrize("kind", ["ground states", "a limit", "energies"])
def test_a_chapter_that_takes_one_result_takes_any(kind, monkeypatch):
    result = results_without_a_window()[kind]
    ensemble, window = Ensemble(result, Look(1)), from_spectra(name="a window")
    for chapter in ("index", "claims", "eos"):
        plates, words = run(chapter, [window, ensemble], monkeypatch)
        assert not re.findall(STRAY, words)
        assert chapter == "claims" or restore(ensemble.label) in words
    (plate,) = (plate for plate in plates if plate.name == "speed-of-sound")
    drawn = series(plate, restore(ensemble.label), "y")
    assert len(drawn) > 3
    assert all(np.isclose(y, result["cs2"].value).any() for y in drawn)
    assert restore(ensemble.label) in str(trust.budget_rows([window, ensemble]))


def test_an_equation_of_state_ends_where_numerical_error_takes_over():
    ensemble = from_spectra(log_error=-11.0)
    assert 8 < ensemble.analysis.last_precise < 96
    plate = eos.energies([ensemble])
    drawn = [series(plate, name, "x") for name in ("synthetic", "synthetic, not physics")]
    assert max(x.max(initial=0) for x in drawn) == ensemble.analysis.last_precise


def test_only_like_matter_shares_a_panel():
    light, larger, heavy = (from_energies(m * np.arange(3)) for m in (0.5, 0.51, 0.8))
    assert grouped_by_matter([light, heavy, larger]) == [[light, larger], [heavy]]


def test_the_bundled_ground_states_find_their_window():
    states, same, larger = map(load_description, ("ground-8", "reference-8", "reference-12"))
    assert same_matter(states, same)
    assert not same_matter(states, larger)
    assert not same_matter(states, replace(same, quarks=replace(same.quarks, mass=0.1)))
