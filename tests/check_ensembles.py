"""Measure the chains of the bundled ensembles, and make their first configurations again.

    .venv/bin/python tests/check_ensembles.py chain|regenerate [ENSEMBLE]...
    .venv/bin/python tests/check_ensembles.py plaquette clover-4|wilson-8
    .venv/bin/python tests/check_ensembles.py t0 12

It is too slow for CI: the chain of reference-12 takes a quarter of an hour. The READMEs under
data quote what it prints. The last two hold hybrid Monte Carlo and the flow to others' numbers.
"""

import argparse
import tempfile
from dataclasses import replace
from itertools import islice
from pathlib import Path

import h5py
import numpy as np

from manypions.analysis.report import with_error
from manypions.description.schema import Output
from manypions.inputs.kinds import load_description
from manypions.lattice.flow import Flowed, flow_times, wilson_flow
from manypions.lattice.gauge import plaquette, stout
from manypions.lattice.heatbath import chain
from manypions.lattice.hmc.chain import HybridMonteCarlo
from manypions.lattice.parameters import Quarks
from manypions.measurement.runner import load_measurement, measure
from manypions.statistics.autocorrelation import tau_int
from manypions.statistics.flow import flow_scales
from manypions.statistics.trajectories import Trajectories

SWEEPS = 400  # after the thermalisation
PLAQUETTES = {  # extent, kappa, csw, trajectories, and the plaquette at beta = 5.6 with its error
    "clover-4": (4, 0.138, 1.76, 500, (0.5905, 0.0003)),  # tmLQCD's sample-hmc-cloverdet.input
    "wilson-8": (8, 0.153, 0.0, 100, (0.5661, 0.0005)),  # openQCD, as quoted by neoqcd
}
T0, FIELDS = 2.789, 24  # t0/a^2 at beta = 5.96, from arXiv:1506.06052


def check_chain(name):
    """Follow the chain sweep by sweep, from its cold start; a large lattice's on 12^4."""
    description = load_description(name)
    given = description.input
    skipped, separation = given.steps
    shape = description.shape if np.prod(description.shape) < 60_000 else (12, 12, 12, 12)
    fields = chain(shape, given.beta, given.seed, 1, 1)
    history = np.array(
        [
            (plaquette(links), plaquette(stout(links, description.quarks.stout)))
            for links in islice(fields, skipped + SWEEPS)
        ]
    )
    for kind, series in zip(("plaquette", "stout plaquette"), history.T, strict=True):
        settled = series[skipped:]
        arrival = 1 + int(np.argmax(series <= settled.mean()))  # a cold start comes from above
        tau, error = map(float, tau_int(settled))
        print(
            f"{name}, {kind}: reaches its mean after {arrival} sweeps; "
            f"tau_int = {with_error(tau, error)} sweeps",
            flush=True,
        )
        assert 2 * arrival < skipped, "the thermalisation is too short"
        assert tau < separation, "the configurations are too close"


def check_regeneration(name):
    """Without rounding, so that the comparison covers what the rounding did."""
    stored = load_measurement(name)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "again.h5"
        measure(replace(stored.description, output=Output()), out, first=1)
        with h5py.File(out) as file:
            again, plaquettes = file["log_eigenvalues"][0], file["plaquette"][:]
    old, new = np.exp(stored.log_eigenvalues[0] / 2), np.exp(again / 2)
    allowed = np.exp(stored.log_error[0])[:, None] + old * stored.log_rounding / 2
    share = (np.abs(new - old) / allowed).max()
    print(f"{name}: singular values move by at most {share:.3f} of their stated error", flush=True)
    assert abs(plaquettes[0] - stored.plaquettes[0]) < 1e-13
    assert share <= 1


def check_plaquette(name):
    extent, kappa, csw, count, (known, its_error) = PLAQUETTES[name]
    sampler = HybridMonteCarlo((extent,) * 4, 5.6, Quarks(1 / (2 * kappa) - 4, csw), 1, 30)
    history = [sampler.advance() for _ in range(30 + count)][30:]
    found = Trajectories(*map(np.array, zip(*history, strict=True)))
    print(f"{name}: {found.summary()}, against {with_error(known, its_error)}", flush=True)
    error = found.plaquette.std() * np.sqrt(2 * tau_int(found.plaquette)[0] / count)
    assert abs(found.plaquette.mean() - known) < 3 * np.hypot(error, its_error)
    assert not found.warnings()


def check_t0(extent):
    fields = islice(chain((int(extent),) * 4, 5.96, 1, 60, 8), FIELDS)
    flowed = np.array([wilson_flow(links, flow_times(3.6)) for links in fields])
    found = flow_scales(dict(zip(Flowed._fields, flowed.swapaxes(0, 1), strict=True)))
    print(f"t0/a^2 = {found.t0} with tau_int = {found.tau_energy:.1f}, against {T0}")
    print(f"w0/a = {found.w0}; the charges end at {np.round(flowed[:, 2, -1], 2)}", flush=True)
    assert abs(found.t0.value - T0) < 3 * found.t0.error


if __name__ == "__main__":
    checks = {"chain": check_chain, "regenerate": check_regeneration}
    checks |= {"plaquette": check_plaquette, "t0": check_t0}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("ensembles", nargs="*", default=["reference-8", "reference-12"])
    arguments = parser.parse_args()
    for ensemble in arguments.ensembles:
        checks[arguments.check](ensemble)
