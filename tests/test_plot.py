import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import manypions
from known_curves import Known
from manypions.errors import InputError
from manypions.thermodynamics.eos import QUANTITIES
from synthetic_matter import MASS, from_energies

N = np.arange(41)
REPULSION = 0.004


@pytest.fixture(scope="module")
def result():
    energy = MASS * N + REPULSION * N * (N - 1) / 2
    measurement = from_energies(energy, shape=(8, 8, 8, 96), name="_a $\\frac$").measurement
    return manypions.analyze(measurement, window=(2, 4))


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_curve_is_the_exact_speed_of_sound(result, ax):
    assert manypions.plot(result, "cs2", ax=ax) is ax
    n = N[1:-1]
    mu = MASS + REPULSION * (n - 0.5)
    x, y = np.fmax(ax.lines[0].get_xydata(), ax.lines[-1].get_xydata())[:-1].T
    np.testing.assert_allclose([x, y], [mu / MASS, REPULSION * n / mu], rtol=1e-3)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_every_quantity_is_drawn(result, ax, quantity):
    manypions.plot(result, quantity, ax, against="n")
    assert np.isfinite(ax.dataLim.extents).all()


def test_several_results_take_the_readers_colours_and_keep_their_names(result):
    with mpl.rc_context({"axes.prop_cycle": "cycler(color='gy')", "lines.linewidth": 5}):
        ax = manypions.plot([result, result], "mu", Figure().subplots())
    ax.figure.draw_without_rendering()
    handles, labels = ax.get_legend_handles_labels()
    assert [(line.get_color(), line.get_linewidth()) for line in handles] == [("g", 5), ("y", 5)]
    assert len(set(labels)) == 2


def test_a_curve_and_its_result_share_axes_in_mev_and_fm(ax):
    known = Known("broad peak")
    given = known.given(np.random.default_rng(0), noise=1e-4)
    manypions.plot([manypions.smooth(given), given], "pressure", x="mu_mev", ax=ax)
    for line in ax.get_legend_handles_labels()[0]:
        mu, pressure = line.get_xydata()[10:50].T
        np.testing.assert_allclose(pressure, known.at(mu, "pressure"), rtol=0.01)
    assert ax.get_xlabel().endswith("[MeV]")


def test_a_readers_curve_joins_the_legend_before_or_after(result, ax):
    ax.plot([1, 2], [0, 1], label="before")
    manypions.plot(result, ax=ax, label="lattice")
    ax.plot([1, 2], [1, 0], label="after")
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().texts] == ["before", "lattice", "after"]
    ax.get_legend().remove()
    assert ax.get_legend() is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"quantity": "cs"}, "no quantity 'cs'"),
        ({"quantity": ["cs2"]}, "no quantity"),
        ({"against": np.arange(3)}, "no quantity"),
        ({"results": "reference-8"}, "takes results"),
        ({"results": []}, "no result"),
        ({"ax": Figure()}, "one Axes"),
        ({"ax": Figure().subplots(2)}, "one Axes"),
        ({"ax": Figure().add_subplot(projection="3d")}, "two dimensions"),
        ({"label": 3}, "should be text"),
        ({"label": ["a", "b"]}, "1 results and 2 labels"),
        ({"label": r"$\nothing$"}, "mathematics"),
        ({"colour": "red"}, "colour"),
        ({"color": "reddish"}, "reddish"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_drawn(result, ax, change, cause):
    with pytest.raises(InputError, match=cause):
        manypions.plot(**{"results": result, "ax": ax} | change)
    assert not ax.lines
