"""Programs and chapters written against a release keep running. tests/released/ has the record."""

import inspect
from functools import cache, partial
from pkgutil import resolve_name

import pytest

import manypions
import released
from manypions import forwards, notebook, resources
from manypions.book import loading, outputs
from manypions.book.ensembles import named, open_ensembles
from manypions.book.preview import preview
from manypions.chapters.trust import coverage
from manypions.errors import InputError
from synthetic_matter import from_spectra
from tiny_ensembles import QUENCHED, write_toml

CHAPTERS = sorted(released.FOLDER.glob("*/chapters/*.md"))
SMALL = {"2, 2, 2, 4": "4, 4, 4, 12", "configurations = 4": "configurations = 10"}
FEW_SAMPLES = 20


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    extra = f"\n[analysis]\nbootstrap = {FEW_SAMPLES}\n"
    return str(write_toml(tmp_path_factory.mktemp("tiny"), QUENCHED, SMALL, extra))


@cache
def opened(names):
    return open_ensembles(names)


@cache
def small_coverage_study():
    """The cases of `coverage.cases`, with a fifteenth of the ensembles."""
    return [
        coverage.run_case(length, tau, (0.1, 1.0, 10.0, 1000.0), 10, coverage.SEED, FEW_SAMPLES)
        for tau in (0.5, 5.0)
        for length in (40, 100, 400)
    ]


@pytest.mark.filterwarnings("ignore:.* prints nothing now")
@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_released_chapter_runs(chapter, tiny, tmp_path, monkeypatch, capsys):
    """On a tiny ensemble, with few samples, and with figures that are made but not rendered."""
    drawn = []
    monkeypatch.setattr(loading, "open_ensembles", lambda names: opened(tuple(named(names))))
    monkeypatch.setattr(outputs, "export", lambda plate, *_, **__: drawn.append(plate) or (b"", {}))
    monkeypatch.setattr(coverage, "cases", small_coverage_study)
    source = chapter.read_text(encoding="utf-8")
    parameters = {"ensembles": [tiny], "bootstrap": FEW_SAMPLES}
    preview(chapter, tmp_path, **{k: x for k, x in parameters.items() if f"\n{k} = " in source})
    said = capsys.readouterr().out
    assert len(drawn) >= source.count("\nshow(")
    assert said.count("**Table") >= source.count("\ntable(")


def fault(find, signature):
    """Why what `find` returns does not do as the released name did, or None."""
    try:
        found = find()
    except (ImportError, AttributeError) as error:
        return str(error)
    except InputError:  # a property that is there, but has no meaning for this ensemble
        return None
    return signature and released.why_incompatible(signature, found)


def assert_none(faults):
    """`faults` has None for each name that works."""
    assert not [f"{name}: {why}" for name, why in faults.items() if why]


@pytest.mark.parametrize("release", released.RELEASES)
def test_each_released_name_takes_the_calls_that_it_took(release):
    entries = map(released.entry, released.lines(release, "names.txt"))
    faults = {name: fault(partial(resolve_name, name), old) for name, old in entries}
    assert_none(faults)


@pytest.fixture(scope="module")
def handed():
    """An object of each recorded class, by the class's name, got as a released program got it."""
    from manypions.analysis.free_gas_anatomy import Geometry
    from manypions.figures import drawing, eos
    from manypions.report.claims import judge

    from manypions.analysis.cutoff import cutoff_correction
    from manypions.lattice import decay_rates, heatbath, parameters
    from manypions.paper import claims, curves
    from manypions.thermodynamics import theory

    (ensemble,) = notebook.load("reference-8", bootstrap=FEW_SAMPLES)
    analysis, description = ensemble.analysis, ensemble.description
    ground, finer = (
        manypions.ground_states(manypions.load(name), bootstrap=FEW_SAMPLES)
        for name in ("ground-8", "b589-12")
    )
    limit, plate = manypions.continuum([ground, finer]), eos.speed_of_sound([ensemble])
    quarks, asked = parameters.Quarks(mass=0.5), parameters.GroundStates(pions=2)
    links = next(heatbath.chain((2, 2, 2, 4), 5.7, 3, 10, 1))
    return {
        "Analysis": analysis,
        "AnalysisOptions": analysis.options,
        "Autocorrelation": analysis.autocorrelation,
        "Channels": manypions.load(resources.DATA / "beyond/kaons.toml").description.channels,
        "Claim": next(iter(judge([ensemble]))),
        "Continuum": limit,
        "Correction": cutoff_correction(12, 8**3, 0.5),
        "Curve": theory.stefan_boltzmann([1.0, 2.0]),
        "DecayRates": decay_rates.decay_rates(links, quarks, asked),
        "Description": description,
        "Drawing": drawing.Drawing(plate.figure, "A caption."),
        "Effective": analysis.effective_energy,
        "Energies": analysis.fit.energies,
        "Ensemble": ensemble,
        "Estimate": analysis["cs2"],
        "Finding": claims.beyond(analysis, "cs2", 1 / 3, side=+1),
        "Fit": analysis.fit,
        "Geometry": Geometry(description.shape, description.sources, (3, 5), 0.5),
        "ground_states.GroundStates": ground,
        "parameters.GroundStates": asked,
        "Input": description.input,
        "Lines": limit.fit,
        "LocalFits": ground.fits,
        "Look": ensemble.look,
        "Measurement": ensemble.measurement,
        "PionMass": analysis.pion_mass,
        "Plate": plate,
        "Quarks": quarks,
        "Resampling": analysis.resampling,
        "Sea": theory.Sea.published(2),
        "Subject": curves.ranked([ensemble])[0],
        "Track": curves.bulk_track(analysis, "cs2", side=+1),
        "TreeLevel": analysis.tree_level,
        "Window": analysis.window,
    }


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("release", released.RELEASES)
def test_what_a_release_handed_over_keeps_its_attributes(release, handed):
    faults = {}
    for title, entries in released.attributes(release).items():
        (thing,) = (x for ending, x in handed.items() if title.endswith(f".{ending}"))
        for name, old in entries:
            faults[f"{title}.{name}"] = fault(partial(getattr, thing, name), old)
    assert_none(faults)


@pytest.mark.parametrize(
    ("today", "compatible"),
    [
        (lambda a, b=0, *, c=0: 0, True),
        (lambda a, b=0, c=0, d=0: 0, True),
        (lambda *arguments, **options: 0, True),
        (lambda a, b, *, c=0: 0, False),
        (lambda a, b=0, *, c=0, d: 0, False),
        (lambda a, b=0: 0, False),
        (lambda a, *, b=0, c=0: 0, False),
        (lambda a, /, b=0, *, c=0: 0, False),
        (lambda x, b=0, *, c=0: 0, False),
        (lambda a, new=0, b=0, *, c=0: 0, False),
        (3, False),
    ],
)
def test_the_comparison_of_signatures_sees_each_kind_of_break(today, compatible):
    old = inspect.signature(lambda a, b=0, *, c=0: 0)
    assert (released.why_incompatible(old, today) is None) == compatible


def test_the_first_releases_rates_and_shortfalls_add_up_to_the_energy():
    from manypions.figures.eigenvalues import decay_rates, shortfalls

    ensemble = from_spectra(12, 24)
    missed, energy = sum(shortfalls(ensemble)), ensemble.analysis["energy"].value
    assert decay_rates(ensemble).shape == (1 + ensemble.analysis.bootstrap, 24)
    assert decay_rates(ensemble)[0].cumsum() == pytest.approx((1 - missed) * energy)


def test_a_name_that_no_release_had_is_an_error():
    with pytest.raises(ImportError):
        from manypions.figures.text import no_such_name  # noqa: F401


def test_prose_that_was_dropped_says_so():
    from manypions.figures.algorithm import range_note

    with pytest.warns(UserWarning, match="figures.algorithm.range_note prints nothing"):
        assert range_note() == ""


def test_every_forward_leads_somewhere():
    """This covers the names that were never promised, too."""
    for old in (*forwards.MODULES, *forwards.NAMES):
        assert resolve_name(old) is not None
