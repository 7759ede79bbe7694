import numpy as np
import pytest

from manypions.paper.landmarks import Track

X = np.linspace(0, 4, 801)


def shifted(shape, width, samples=2000):
    """A curve and bootstrap-like copies of it, moved sideways by a known amount."""
    shifts = np.r_[0, np.random.default_rng(1).normal(0, width, samples)]
    return Track(np.tile(X, (len(shifts), 1)), shape(X - shifts[:, None]))


def test_a_peak_has_the_place_and_the_error_put_in():
    place, height = shifted(lambda x: 2 - (x - 1.5) ** 2, 0.1).peak()
    assert (place.value, height.value, place.share) == pytest.approx((1.5, 2, 1))
    assert place.error == pytest.approx(0.1, rel=0.1)


def test_a_rise_at_the_end_does_not_hide_a_peak():
    place, _ = shifted(lambda x: (x - 2) ** 3 - 0.75 * x, 0.01).peak()
    assert place.value == pytest.approx(1.5, abs=1e-4)


def test_a_monotonic_curve_has_no_peak():
    place, _ = shifted(np.exp, 0.1).peak()
    assert np.isnan(place.value)
    assert place.share == 0


def test_crossings_are_told_apart_by_direction_and_order():
    track = shifted(lambda x: np.sin(np.pi * x), 0.01)
    assert track.crossing(0.5, rising=True).value == pytest.approx(1 / 6, abs=1e-4)
    assert track.crossing(0.5, rising=False).value == pytest.approx(5 / 6, abs=1e-4)
    assert track.crossing(0.5, rising=False, last=True).value == pytest.approx(17 / 6, abs=1e-4)
    assert np.isnan(track.crossing(0.5, rising=True, last=True).value)  # it ends below
    assert np.isnan(track.crossing(2, rising=True).value)


@pytest.mark.parametrize(("independent", "expected"), [(1, 1.96), (100, 3.47)])
def test_the_threshold_grows_with_the_number_of_independent_points(independent, expected):
    noise = np.random.default_rng(2).normal(size=(4001, independent))
    y = np.repeat(noise, 100 // independent, axis=1)
    assert Track(y, y).threshold() == pytest.approx(expected, abs=0.1)


def test_an_exact_curve_has_no_error():
    track = Track(X[None], np.sin(X)[None])
    assert track.peak()[0].error == 0
    assert track.excess(0.5).max() > track.threshold()


def test_a_peak_between_two_points_is_found():
    x = np.arange(5.0)[None]
    assert Track(x, -((x - 2.3) ** 2)).peak()[0].value == pytest.approx(2.3, abs=1e-3)


def test_a_wiggle_within_the_noise_is_no_peak():
    y = np.array([0, 1, 1.01, 1, 1.005]) + np.random.default_rng(3).normal(0, 0.05, (200, 5))
    y[0] = 0, 1, 1.01, 1, 1.005
    assert np.isnan(Track(np.tile(np.arange(5.0), (200, 1)), y).peak()[0].value)


def test_systematics_move_a_crossing_and_add_in_quadrature():
    sizes = (0 * X + 0.01, 0 * X + 0.04), (0 * X, 0 * X + 0.08)
    track = Track(X[None], 2 * X[None], sizes)
    assert track.crossing(3, rising=True).systematic == pytest.approx(np.hypot(0.01 + 0.02, 0.04))
    assert track.excess(3)[-1] == pytest.approx(5 / np.hypot(0.04, 0.08))
