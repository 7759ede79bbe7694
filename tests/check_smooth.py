"""Count how often `smooth` covers the truth on synthetic runs, and measure the bias of its peak.

    .venv/bin/python tests/check_smooth.py [RUNS [rates|energies]]

The manual quotes what it prints. The default of 150 runs for each row takes a few minutes.
"""

import sys
from functools import partial

import numpy as np

import manypions
from known_curves import SHAPES, Known
from manypions.errors import InputError


def pulls(known, make, runs, seed):
    """Statistical pulls of c_s^2 and P across the range, and the peak's miss and error."""
    rng, across, peaks = np.random.default_rng(seed), [], []
    mu = np.interp(np.geomspace(12, 42, 7), known.table["n"], known.table["mu"])
    for _ in range(runs):
        curve = manypions.smooth(make(rng))
        found = curve.statistical.at(mu)
        across.append(
            [(found[x].value - known.at(mu, x)) / found[x].error for x in ("cs2", "pressure")]
        )
        try:
            height = curve.statistical.peak().height
        except InputError:
            continue
        peaks.append([height.value - known.peak[0], height.error, curve.peak().resolved])
    return np.array(across), np.array(peaks).reshape(-1, 3)


def main(runs=150, only=""):
    print(
        "truth, input: coverage of c_s^2 and P; runs with a peak, and resolved; the peak's figures"
    )
    for seed, shape in enumerate(SHAPES, 100):
        known = Known(shape)
        for kind, make in ("rates", known.run), ("energies", partial(known.given, noise=0.02)):
            if only not in kind:
                continue
            across, peaks = pulls(known, make, int(runs), seed)
            covered = " ".join(f"{x:.0%}" for x in (np.abs(across) < 1).mean(axis=(0, 2)))
            line = f"{shape}, {kind}: {covered}; {len(peaks)}, {peaks[:, 2].sum():.0f}"
            if shape not in ("no peak", "falling"):
                miss, error, _ = peaks.T
                line += f"; error {error.mean():.4f}, bias {miss.mean() / error.mean():+.2f} errors"
                line += f", coverage {(np.abs(miss) < error).mean():.0%}"
            print(line, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
