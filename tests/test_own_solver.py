"""The manual's notebook on other solvers, run as the page gives it."""

import re

import numpy as np
import pytest

from manypions import resources
from manypions.lattice.free import free_decay_rates
from manypions.lattice.gauge import random_gauge_transform, unit_links

PAGE = (resources.BOOK / "manual" / "own-solver.md").read_text(encoding="utf-8")


def code(language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE))


@pytest.fixture(scope="module")
def page():
    names = {}
    exec(code(r"\{code-cell\} ipython3"), names)
    return names


def test_scipy_gives_the_rates_of_our_solver_on_every_timeslice(page):
    sums, ours = (page[name].sum(axis=-1) for name in ("rates", "ours"))
    assert np.ptp(ours) > 0.1 * ours.mean()  # so a shift in t would show
    np.testing.assert_allclose(sums, ours, rtol=1e-3)
    np.testing.assert_array_equal(page["measurement"].decay_rates, page["rates"])


def test_scipy_gives_the_exact_rates_of_free_quarks_in_any_gauge(page):
    links = random_gauge_transform(unit_links(page["shape"]), np.random.default_rng(0))
    rates = page["follow"](page["scipy_solver"](links), page["start"], 5, burn_in=32)
    exact = free_decay_rates(page["shape"], page["quarks"], 6)
    np.testing.assert_allclose(rates, np.tile(exact, (5, 1)), rtol=1e-8)


def test_pytorch_gives_the_rates_of_scipy(page):
    pytest.importorskip("torch")
    names = dict(page)
    exec(code("python"), names)
    np.testing.assert_allclose(names["on_device"], page["rates"][0], atol=1e-10, rtol=0)
