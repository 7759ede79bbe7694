"""Energies from the summed decay rates l_n(t), by the cumulant series along the time direction.

With d the fluctuation of l_n, E_n = <l_n> - (1/2) sum_s <d(t) d(t + s)> + ..., which is the series
of arXiv:2307.15014, appendix B, for each timeslice. The sum over s ends where Wolff's rule
(hep-lat/0306017) would end that of an autocorrelation time.

Every `sums` here is l_n as [conf, t, n], and `weights` are reweighting factors. Unless `periodic`,
the last t is no neighbour of the first, as between open boundaries.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import numpy as np
from scipy import fft, special

from manypions.arrays import Floats
from manypions.statistics.autocorrelation import PROBES, last_lag, probes, tau_int
from manypions.statistics.bootstrap import Resampling, fingerprint, resample, resample_chain
from manypions.statistics.chains import Streams, average, effective_size
from manypions.statistics.estimate import Estimate

SLOWEST_OVER_INTEGRATED = 1.5  # Wolff's S
ENOUGH_BLOCKS = 64
BLOCK_OVER_WINDOW = 3
NO_DRIFT = 1e-4  # a smaller relative change along t is within any solver's tolerance


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each configuration is cut into `pieces`, and the same piece of each forms a chain."""

    pieces: int
    resampling: Resampling  # over [piece x conf]
    tau: float  # along those chains, in configurations

    def mean(self, values: Floats, weights: Floats | None) -> Estimate:
        """The mean [n] of values [conf, t, n], with its bootstrap samples."""
        mean = average(values.mean(axis=1), weights)
        samples = self.resampling.averages(_by_block(values - mean, self.pieces))
        return self.resampling.estimate(mean, mean + self.resampling.widening * samples)


def cumulant_terms(
    sums: Floats, window: int, weights: Floats | None = None, periodic: bool = True
) -> Floats:
    """The first three terms of E_n as [term, conf, t, n], still to be averaged over conf and t.

    Their means are <l>, -kappa_2 / 2 and kappa_3 / 6. The third cumulant is far noisier, and is
    summed over two thirds of the `window`.
    """
    d = sums - average(sums.mean(axis=1), weights)
    products = _products if periodic else partial(_products_between_ends, weights=weights)
    second, _, lags = products(d, 2, window)
    third, response, _ = products(d, 3, ceil(2 * window / 3))
    # d is measured from the data's own mean. That lowers the variance, and feeds the mean's noise
    # into the third cumulant.
    slices = sums.shape[1] * effective_size(weights, len(sums))
    second *= slices / (slices - lags) if slices > lags else 0
    third -= average(response.mean(axis=1), weights) * d
    return np.stack([sums, -second / 2, third / 6])


def _products(d: Floats, order: int, window: int) -> tuple[Floats, Floats, int]:
    """The products of `order` fluctuations whose earliest is at t and whose latest is in `window`.

    Also their derivative under a shift of d, and the number of lags. On a lattice too short to tell
    which is earliest, all products count.
    """
    extent = d.shape[1]
    if 2 * window + 1 >= extent:
        others = np.broadcast_to(d.sum(axis=1, keepdims=True), d.shape) ** (order - 1)
        return d * others, order * others, extent
    running = np.cumsum(np.concatenate([d, d[:, :window]], axis=1), axis=1)
    later = running[:, window:] - running[:, :extent]
    with_t, without = (d + later) ** (order - 1), later ** (order - 1)
    response = order * ((window + 1) * with_t - window * without)
    return (d + later) * with_t - later * without, response, 2 * window + 1


def _products_between_ends(
    d: Floats, order: int, window: int, weights: Floats | None
) -> tuple[Floats, Floats, int]:
    """As `_products`, where only T - s of the products that span s timeslices exist.

    Each span is averaged over those. Every t gets that average, and its own product's deviation
    from it, so that blocks near the end do not differ from the rest.
    """
    extent = d.shape[1]
    window = min(window, extent - 1)
    total, response = d**order, order * d ** (order - 1)
    later, product, slope = np.zeros_like(d), total.copy(), response.copy()
    for span in range(1, window + 1):
        count = extent - span
        later = later[:, :count] + d[:, span:]
        both = d[:, :count] + later
        with_t, without = both ** (order - 1), later ** (order - 1)
        shorter = product[:, :count], slope[:, :count]  # of the spans before this one
        product = both * with_t - later * without
        slope = order * ((span + 1) * with_t - span * without)
        for out, new in (total, product - shorter[0]), (response, slope - shorter[1]):
            mean = average(new.mean(axis=1), weights)
            out += mean
            out[:, :count] += (new - mean) * (extent / count)
    return total, response, 2 * window + 1


def autocorrelation(sums: Floats, weights: Floats | None = None, periodic: bool = True) -> Floats:
    """<d(t) d(t + s)> / <d^2> as [s, n], for s = 0..T/2; zero where nothing fluctuates."""
    d = sums - average(sums.mean(axis=1), weights)
    extent = d.shape[1]
    length = extent if periodic else 2 * extent  # zeros keep the ends apart
    power = average(np.abs(fft.rfft(d, length, axis=1)) ** 2, weights)
    gamma = fft.irfft(power, length, axis=0)[: extent // 2 + 1]
    if not periodic:
        gamma /= 1 - np.arange(len(gamma))[:, None] / extent
    fluctuates = gamma[0] > 1e-14 * extent * sums[0, 0] ** 2
    return np.divide(gamma, gamma[0], out=np.zeros_like(gamma), where=fluctuates)


def summation_window(sums: Floats, weights: Floats | None = None, periodic: bool = True) -> int:
    """The largest separation W, in timeslices, up to which correlations are summed.

    Wolff's rule is applied to |correlation|, so that a change of sign does not end the sum. One W
    serves every n, or the differences in n would be noise. It is the median choice of several n.
    """
    slices = effective_size(weights, len(sums)) * sums.shape[1]
    rho = autocorrelation(sums[..., probes(sums)], weights, periodic)[1:]
    signal = np.sqrt(np.maximum(rho**2 - 1 / slices, 0))
    running = 0.5 + np.cumsum(signal, axis=0) + 1e-12
    return ceil(np.median(last_lag(running.T, slices, SLOWEST_OVER_INTEGRATED)))


def ends_differ(sums: Floats, weights: Floats | None = None) -> list[str]:
    """Which of the "first" and "last" quarter of the timeslices has another mean than the middle.

    Several n are tried, by Student's t over configurations, with one false alarm in a hundred.
    """
    size, quarter = effective_size(weights, len(sums)), sums.shape[1] // 4
    if size < 2 or not quarter:
        return []
    probed = sums[..., probes(sums)]
    middle = probed[:, quarter:-quarter].mean(axis=1)
    limit = special.stdtrit(size - 1, 1 - 0.01 / (4 * probed.shape[-1]))
    found = []
    for name, part in ("first", probed[:, :quarter]), ("last", probed[:, -quarter:]):
        excess = part.mean(axis=1) - middle
        mean = average(excess, weights)
        error = np.sqrt(average((excess - mean) ** 2, weights) / (size - 1))
        if np.any(np.abs(mean) > limit * error + NO_DRIFT * np.abs(middle).mean(axis=0)):
            found.append(name)
    return found


def choose_blocks(
    terms: Floats,
    window: int,
    samples: int,
    rng: np.random.Generator,
    block: int | None = None,
    weights: Floats | None = None,
    streams: Streams = None,
    periodic: bool = True,
) -> Blocks:
    """The bootstrap of a run, in blocks that are long enough to be independent.

    Few configurations are cut into pieces along t, and correlated ones are drawn together. `terms`
    are those of `cumulant_terms`, and `block` overrides the number of configurations in a block.
    """
    configurations, extent = terms.shape[1:3]
    probed = np.concatenate(list(terms[:2, ..., probes(terms)]), axis=-1)
    effective = effective_size(weights, configurations)
    most = max(extent // (BLOCK_OVER_WINDOW * window), 1)
    pieces = min(ceil(ENOUGH_BLOCKS / effective - 1e-9), most)
    if pieces > 1 and configurations > 1 and _differ_as_wholes(probed, pieces):
        pieces = 1
    count = pieces * configurations
    labels = [f"{piece} {it}" for piece in range(pieces) for it in streams or [""] * configurations]
    factors = None if weights is None else np.tile(weights, pieces)
    taus, errors = tau_int(_by_block(probed, pieces), factors, labels)
    # The mean and the variance may decorrelate differently, and the slower counts.
    tau, error = max(zip(*(np.median(x.reshape(2, -1), 1) for x in (taus, errors)), strict=True))
    if block:
        found = resample(count, samples, rng, block, factors, labels)
    else:
        found = resample_chain(
            count, samples, rng, tau if tau - 0.5 > error else 0.5, factors, labels
        )
    if found.block == 1 and count > 2:  # an error from few blocks has the tails of Student's t
        freedom = max(pieces * effective - 1, 1)
        student = special.stdtrit(freedom, special.ndtr(1)) * np.sqrt(count / (count - 1))
        found = replace(found, widening=found.widening * student)
    if pieces > 1:
        energy = terms[:2, ..., probes(terms)].sum(axis=0)
        rho = autocorrelation(energy, weights, periodic)[1 : window + 1]
        cut = _cut_correlation(rho, extent / pieces, np.inf if periodic else extent)
        found = replace(found, widening=found.widening * cut)
    data = fingerprint(np.cumsum(terms[0, ..., 0], axis=1))  # of -ln C_1, as for a window
    return Blocks(pieces, found.for_data(data), float(tau))


def _cut_correlation(rho: Floats, length: float, between_ends: float) -> float:
    """The true error over that from blocks of this length, for correlations [s, n] from s = 1.

    Blocks miss the correlated pairs that their edges part. So does the whole, if it has ends.
    """
    lags = np.arange(1, len(rho) + 1)[:, None]
    whole, seen = (
        np.maximum(1 + 2 * ((1 - lags / it) * rho).sum(axis=0), 0.1)
        for it in (between_ends, length)
    )
    return float(np.clip(np.sqrt(np.median(whole / seen)), 1, 1.2))  # beyond these it is noise


def _differ_as_wholes(values: Floats, pieces: int) -> bool:
    """Whether configurations differ by more than their pieces explain, by Fisher's F test."""
    blocks = _by_block(values, pieces).reshape(pieces, len(values), -1)
    between, within = (
        pieces * blocks.mean(axis=0).var(axis=0, ddof=1),
        blocks.var(0, ddof=1).mean(0),
    )
    limit = special.fdtri(len(values) - 1, len(values) * (pieces - 1), 1 - 0.01 / PROBES)
    return bool(np.any(between > limit * within))


def _by_block(values: Floats, pieces: int) -> Floats:
    """The means [piece x conf, n] of values [conf, t, n], each piece weighted by its length."""
    extent, mean = values.shape[1], values.mean(axis=(0, 1))
    totals = np.add.reduceat(values - mean, np.arange(pieces) * extent // pieces, axis=1)
    return mean + totals.swapaxes(0, 1).reshape(-1, values.shape[-1]) * (pieces / extent)
