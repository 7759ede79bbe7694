"""Thermodynamic integration: -ln <exp(-X)> from chains with the extra weight exp(-s X).

It is the integral of <X>_s from s = 0 to 1, and the slope of <X>_s is -Var_s(X).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from manypions.arrays import Floats
from manypions.statistics.autocorrelation import tau_int
from manypions.statistics.bootstrap import checksum, resample_chain
from manypions.statistics.estimate import Estimate

SIGNIFICANT = 3  # standard deviations
_FEWEST_LEFT = 16  # values; fewer may be one stuck stretch, whose scatter says nothing


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and the variance of X at one strength."""

    strength: float
    mean: Estimate
    variance: Estimate
    count: int  # of the values of X
    tau: float  # their integrated autocorrelation time


def settling(x: Floats) -> int:
    """How many values at the start of a chain [record] to leave out: a quarter, or up to three.

    More than a quarter go only if that at least halves the naive variance of the mean, var / count,
    as it does where the chain is still sliding.
    """
    most = max(min(3 * len(x) // 4, len(x) - _FEWEST_LEFT), len(x) // 4)
    cuts = np.arange(len(x) // 4, most + 1)
    noise = np.array([x[cut:].var() / (len(x) - cut) for cut in cuts])
    return int(cuts[noise.argmin()] if noise.min() < noise[0] / 2 else cuts[0])


def moments(strength: float, chains: Sequence[Floats], samples: int, seed: int) -> Moments:
    """Pool chains of X, each [record], that sample one distribution."""
    x = np.concatenate(chains)
    streams = [str(index) for index, chain in enumerate(chains) for _ in chain]
    tau, data = float(tau_int(x, streams=streams)[0]), checksum(x)
    rng = np.random.default_rng([seed, data])
    draws = resample_chain(len(x), samples, rng, tau, streams=streams).for_data(data)

    def average(values: Floats) -> Estimate:
        return draws.estimate(values.mean(), draws.widen(draws.averages(values), values.mean()))

    mean = average(x)
    # The scatter about the chain's own mean lacks the variance of that mean.
    return Moments(strength, mean, average((x - x.mean()) ** 2) + mean.error**2, len(x), tau)


def differ(first: Estimate, second: Estimate) -> bool:
    """Whether two values are significantly different."""
    gap = first - second
    return bool(abs(gap.value) > SIGNIFICANT * gap.error)


def jump(low: Moments, high: Moments) -> Estimate | None:
    """How much further <X>_s falls between two strengths than its slopes explain, if it does."""
    fall = low.mean - high.mean
    explained = (high.strength - low.strength) * (low.variance + high.variance) / 2
    return fall - explained if differ(fall, explained) else None


def integral(points: Sequence[Moments]) -> tuple[Estimate, Estimate]:
    """The least and the greatest integral of <X>_s, through points in order of strength.

    Each step takes the cubic that has the values and slopes of its two ends. The two results are
    the same unless there is a `jump`, which may then lie anywhere within its step.
    """
    middle = doubt = 0 * points[0].mean
    for low, high in pairwise(points):
        step = high.strength - low.strength
        middle += step * (low.mean + high.mean) / 2 + step**2 * (high.variance - low.variance) / 12
        if unexplained := jump(low, high):
            doubt += step / 2 * np.sign(unexplained.value) * unexplained
    return middle - doubt, middle + doubt
