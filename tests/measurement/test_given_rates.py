"""Decay rates from another solver, in files and in memory."""

import h5py
import numpy as np
import pytest

import manypions
from manypions import Measurement
from manypions.errors import InputError
from tiny_ensembles import run, write_toml

SHAPE = (4, 4, 4, 16)
MEANS = 0.5 + 0.02 * np.arange(10)
# The noise exceeds the gaps, so a reader that sorted each timeslice would change the means.
RATES = MEANS + np.random.default_rng(1).normal(0, 0.03, (30, SHAPE[3], len(MEANS)))
TOML = f'[lattice]\nshape = {list(SHAPE)}\n[input]\nkind = "decay_rates"\n'


def one_array(folder, rates=RATES):
    np.save(folder / "rates.npy", rates)
    return 'files = "rates.npy"\n'


def transposed_dataset(folder):
    with h5py.File(folder / "solver.h5", "w") as file:
        file["slab/l"], file["other"] = RATES.T, np.zeros(3)
    return 'files = "solver.h5"\ndataset = "slab/l"\naxes = ["k", "t", "conf"]\n'


def a_grid_each(folder):
    for conf, rates in enumerate(RATES):
        np.savetxt(folder / f"rates.{10 * conf}", rates)
    return 'files = "rates.*"\naxes = ["t", "k"]\n'


def long_table(folder):
    rows = [f"{c},{t},{k},{rate!r}" for (c, t, k), rate in np.ndenumerate(RATES.astype(object))]
    (folder / "rates.csv").write_text("\n".join(["conf,t,k,rate", *rows]))
    return 'files = "rates.csv"\n'


@pytest.mark.parametrize("write", [one_array, transposed_dataset, a_grid_each, long_table])
def test_files_give_the_rates_as_they_are(tmp_path, write):
    path = write_toml(tmp_path, TOML + write(tmp_path))
    for _ in "measured", "stored":
        np.testing.assert_array_equal(manypions.load(path).decay_rates, RATES)


def test_the_command_finds_the_energies_of_gaussian_rates(tmp_path):
    path = write_toml(tmp_path, TOML + one_array(tmp_path))
    result = run("analyze", path, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    found = np.genfromtxt(tmp_path / "out" / "ground_states.csv", delimiter=",", names=True)
    exact = np.cumsum(MEANS - 0.03**2 / 2)
    assert np.all(abs(found["energy"] - exact) < 4 * found["energy_err"])
    assert found["energy_err"].max() < 0.01


def test_a_bundled_run_gives_the_same_energies_as_arrays():
    bundled = manypions.load("ground-6")
    given = Measurement.from_arrays(
        bundled.description.shape,
        decay_rates=bundled.decay_rates,
        spacing_fm=0.17,
        spacing_error_fm=0.002,
        sea_flavours=0,
    )
    assert given.description.matter.quenched
    assert given.description.spacing_error_fm == 0.002
    one, other = (manypions.ground_states(it, bootstrap=20)["energy"] for it in (bundled, given))
    np.testing.assert_allclose(one.value, other.value, rtol=1e-12)


def test_streams_and_weights_follow_their_configurations():
    weights = np.arange(1.0, 31)
    found = Measurement.from_arrays(SHAPE, decay_rates=RATES, weights=weights, streams=[0, 1] * 15)
    np.testing.assert_array_equal(found.decay_rates[15], RATES[1])
    assert found.weights[15] == 2
    assert Measurement.from_arrays(SHAPE, decay_rates=RATES[0]).decay_rates.shape == (1, 16, 10)


@pytest.mark.parametrize(
    ("rates", "told"),
    [
        (-RATES, "not positive"),
        (RATES[..., ::-1], "slowest mode first"),
        (RATES.cumsum(axis=-1), "as the energies E_n do"),
        (RATES * 1200, "lattice units"),
        (RATES + 1j, "complex"),
        (np.where(RATES[3, 2, 1] == RATES, np.nan, RATES), "t = 2, k = 1 is nan"),
        (RATES[:, :9], "9 timeslices"),
        (np.ones((2, 16, 385)), "only 384 quark modes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_rates_is_refused_on_both_routes(tmp_path, rates, told):
    with pytest.raises(InputError, match=told):
        Measurement.from_arrays(SHAPE, decay_rates=rates)
    result = run("measure", write_toml(tmp_path, TOML + one_array(tmp_path, rates)))
    assert result.exit_code == 2
    assert told in result.stderr
    assert "rates.npy" in result.stderr
    assert "folded" not in result.stderr
    assert sorted(it.name for it in tmp_path.iterdir()) == ["my.toml", "rates.npy"]


def test_odd_rates_pass_with_a_warning_if_the_user_insists():
    found = Measurement.from_arrays(SHAPE, decay_rates=RATES[..., ::-1], check_laws=False)
    assert "check_laws is off" in found.notes[0]


def test_rates_that_do_not_go_round_may_cover_part_of_the_lattice(tmp_path):
    keys = one_array(tmp_path, RATES[:, 4:12]) + "periodic = false\ntimes = [4, 11]\n"
    found = manypions.result(write_toml(tmp_path, TOML + keys))
    given = Measurement.from_arrays(SHAPE, decay_rates=RATES[:, 4:12], periodic=False)
    assert found.slices == 30 * 8
    np.testing.assert_allclose(found.energy.value, manypions.result(given).energy.value)


def test_a_repeated_configuration_is_noted():
    assert "duplicate" in Measurement.from_arrays(SHAPE, decay_rates=RATES[[0, 1, 0]]).notes[0]


@pytest.mark.parametrize("given", [{"folded": True}, {"source_time": 3}])
def test_the_arguments_of_correlators_are_refused(given):
    with pytest.raises(InputError, match=f"{next(iter(given))} has no meaning"):
        Measurement.from_arrays(SHAPE, decay_rates=RATES, **given)
