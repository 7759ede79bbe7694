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
from manypions import notebook
from manypions.book import loading, outputs
from manypions.book.ensemble import Ensemble
from manypions.book.figures.numbers import plotted_numbers
from manypions.book.figures.style import Look
from manypions.book.text import restore
from manypions.chapters.continuum.figures import peak_fits
from manypions.chapters.continuum.limits import peaks
from manypions.chapters.continuum.mean_sound import mean_sound
from manypions.chapters.eos import figures as eos
from manypions.chapters.eos.comparisons import grouped_by_matter
from manypions.chapters.ground_states.two_methods import same_matter
from manypions.chapters.overview import figures as overview
from manypions.chapters.trust import text as trust
from manypions.chapters.trust.stencil_bias import fill_box
from manypions.chapters.wording import with_mass
from manypions.inputs.kinds import load_description
from manypions.measurement.model import Measurement
from manypions.measurement.runner import load_measurement
from manypions.notebook import load_limits
from manypions.paper import ranking
from manypions.resources import BOOK
from manypions.thermodynamics import theory
from several_spacings import BOX, HBAR_C, MASS, SIDES, ground, window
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
    drawn = series(plate, r"$m_\pi$ = 400 MeV, 2.4 fm box", "y", "c_s")
    assert drawn == pytest.approx(manypions.continuum(results)["cs2"].value[9:])
    assert len(plate.ensembles) == len(sides)
    for chapter in ("index", "claims"):
        assert "continuum limit" in run(chapter, ensembles, monkeypatch)[1]


def test_the_extrapolations_at_the_peak_start_at_the_quoted_height():
    _, limits = load_limits()
    summit = peaks(limits)[-1].cs2[1].value
    drawn = series(peak_fits(limits), "limit, with systematics", "y", "c_s")
    assert drawn[0] == pytest.approx(summit, abs=0.005)


def test_the_quoted_mean_is_that_of_the_true_curve_and_its_error_is_the_scatter():
    def mean(seed):
        run = ground(24, np.random.default_rng(seed), pions=70, coarse=0, noise=0.02)
        return mean_sound(Ensemble(run.measurement, Look(0), {"bootstrap": 50})).cs2

    n = np.linspace(1.25, 2.5, 500) * BOX**3
    kinetic = (3 * HBAR_C * np.cbrt(n - 0.5) / BOX) ** 2  # mu^2 - m^2
    truth = np.mean(n / (n - 0.5) * kinetic / (3 * (kinetic + MASS**2)))
    values, errors = np.transpose([(it.value, it.error) for it in map(mean, range(20))])
    assert values.mean() == pytest.approx(truth, abs=0.003)
    assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.4)
    few = ground(24, np.random.default_rng(0))  # ends inside the range
    assert mean_sound(Ensemble(few.measurement, Look(0))) is None


def test_ground_states_lead_the_front_page_and_the_verdicts(monkeypatch):
    rates = decay_rates()
    ensembles = [from_spectra(12, 12), rates]
    (plate,), _ = run("index", ensembles, monkeypatch)
    run("claims", [rates], monkeypatch)
    assert ranking.ranked(ensembles)[0] is rates
    drawn = series(plate, with_mass(rates), "y", "c_s")
    assert drawn == pytest.approx(
        manypions.ground_states(rates.measurement)["cs2"].value[: len(drawn)]
    )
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


def test_the_main_figure_has_the_best_estimate_and_only_its_physics():
    ensemble = Ensemble(load_measurement("reference-12"), Look(0), {"bootstrap": 20})
    best, plate = ensemble.analysis.best, overview.main_result([ensemble])
    kept = best.physical("cs2")
    assert 0 < kept.sum() < best.trusted.sum()
    drawn = series(plate, restore(with_mass(ensemble)), "y", "c_s")
    assert drawn == pytest.approx(best["cs2"].value[kept])


def test_only_like_matter_shares_a_panel():
    light, larger, heavy = (from_energies(m * np.arange(3)) for m in (0.5, 0.51, 0.8))
    assert grouped_by_matter([light, heavy, larger]) == [[light, larger], [heavy]]


def test_the_bundled_ground_states_find_their_window():
    states, same, larger = map(load_description, ("ground-8", "reference-8", "reference-12"))
    assert same_matter(states, same)
    assert not same_matter(states, larger)
    assert not same_matter(states, replace(same, quarks=replace(same.quarks, mass=0.1)))
