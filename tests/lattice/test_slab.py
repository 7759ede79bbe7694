"""What the sliding slab saves in memory and work, and that its rates do not pay for it."""

import numpy as np
import pytest

from manypions.lattice import krylov, slab_rules
from manypions.lattice.decay_rates import decay_rates
from manypions.lattice.heatbath import chain
from manypions.lattice.parameters import GroundStates, Quarks, Stout
from manypions.lattice.saving import Stage
from manypions.lattice.slab_memory import slab_bytes

SHAPE, QUARKS = (6, 6, 6, 16), Quarks(-0.08, 1.0, Stout(0.125, 3))


@pytest.fixture(scope="module")
def links():
    return next(chain(SHAPE, 5.7, 0, 20, 1))


def with_state_bytes(links, asked):
    """The decay rates, and the size of the last state that was offered to a checkpoint."""
    sizes = []
    stage = Stage(None, lambda state: sizes.append(sum(it.nbytes for it in state().values())))
    return decay_rates(links, QUARKS, asked, checkpoint=stage), sizes[-1]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_packing_saves_memory_and_costs_neither_accuracy_nor_sweeps(links, monkeypatch, tolerance):
    asked = GroundStates(64, 16, tolerance=tolerance)
    packed, less = with_state_bytes(links, asked)
    rules = slab_rules.choose_rules(packed.rates.mean(axis=0), QUARKS, asked, tolerance)
    assert less == pytest.approx(slab_bytes(SHAPE, 3, rules, np.float32).slabs, rel=0.15)
    monkeypatch.setattr(slab_rules, "_FEWEST_UNPACKED", 100)
    plain, more = with_state_bytes(links, asked)
    assert less < 0.9 * more
    assert packed.sweeps < 1.1 * plain.sweeps
    ours, theirs = (it.rates.mean(axis=0).cumsum() for it in (packed, plain))
    np.testing.assert_allclose(ours, theirs, rtol=tolerance)


def test_a_residual_that_rises_at_first_is_not_taken_for_a_stall(links, monkeypatch):
    monkeypatch.setattr(krylov, "bicgstab", lambda *_: pytest.fail("BiCGStab took over"))
    found = decay_rates(links, QUARKS, GroundStates(48, 16))
    assert found.residual < found.tolerance


def test_a_loose_burn_in_in_double_precision_leads_to_the_same_rates():
    links, heavy = next(chain((2, 2, 3, 6), 5.7, 0, 10, 1)), Quarks(0.2, 1.0)
    single, double = (
        decay_rates(links, heavy, GroundStates(72, tolerance=it)).rates.sum() for it in (1e-3, 1e-6)
    )
    assert double == pytest.approx(single, rel=1e-3)
