"""From any result to a smooth curve whose samples hold every known error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any
from zlib import crc32

import numpy as np

from manypions.analysis.continuum import Continuum
from manypions.analysis.curve import SmoothCurve
from manypions.analysis.measured import Measured
from manypions.analysis.result import Result, checked_results
from manypions.analysis.series import box_fm
from manypions.analysis.smoothing import LOG_MU, MASS, PRESSURE, SOUND, STEP, LatticeFit, Shifts
from manypions.analysis.state import BULK
from manypions.arrays import Bools, Floats
from manypions.description.matter import Matter
from manypions.errors import InputError
from manypions.statistics.bootstrap import checksum, sample_order, unit_normal
from manypions.statistics.estimate import Draws, Estimate, spread

NARROWEST = 1.2  # the least ratio of a range's last density to its first
LAST_CHIRAL = 2.0  # in pion masses; a join beyond it gets a warning
UNAPPLIED = "cutoff", "the whole correction"
VOLUME, CUTOFF, SEA = "the size of the box", "the lattice spacing", "the lack of sea quarks"


@dataclass(frozen=True, eq=False)
class _Draft:
    """A profile [1 + sample, 3 + node] with its statistical samples, and its systematic shifts."""

    nodes: Floats
    bulk: tuple[float, float]
    profile: Floats
    shifts: Shifts
    draws: Draws

    @property
    def inside(self) -> Bools:
        return (self.nodes >= self.bulk[0]) & (self.nodes <= self.bulk[1])


def smooth(result: Result, *, corrected: bool = False, chiral: bool = False) -> SmoothCurve:
    """A smooth equation of state in MeV and fm, whose samples hold every known error.

    The book's chapter on the continuum limit has the method. A limit's members are each smoothed,
    and then extrapolated again.

    Args:
        result: Any result with a spacing, and with bulk matter: more than ten usable pions.
        corrected: Whether to apply the tree-level correction to a single lattice, and count its
            own error. Otherwise the curve follows the result's values, and the whole correction
            counts as an error. A continuum limit always has it applied.
        chiral: Whether to lead the curve down to the vacuum by chiral perturbation theory, as the
            surface of a star needs. That part is a model, and the curve says where it starts.

    Raises:
        InputError: If there is no spacing, or no range of stable bulk matter.
    """
    if not isinstance(result, Result):
        checked_results([result], "smooth")
    if not all(isinstance(it, bool | np.bool_) for it in (corrected, chiral)):
        raise InputError("smooth: corrected and chiral should each be True or False")
    if not (result := result.best).unit_mev:
        raise InputError(f"{result.name}: a smooth curve is in MeV and fm, so it needs spacing_fm")
    if not (result.exact or np.any(result.energy.error > 0)) and isinstance(result, Measured):
        raise InputError(f"{result.name}: it has no statistical error, which a smooth curve needs")
    if corrected and not (isinstance(result, Continuum) or result.tree_level):
        raise InputError(f"{result.name}: it has no tree-level correction to apply")
    if isinstance(result, Continuum):
        curve = _curve(result, _of_limit(result), applied=False)
    else:
        curve = _curve(result, _of_lattice(LatticeFit(result, corrected)), applied=corrected)
    return _with_chiral_start(curve) if chiral else curve


def smooth_at_mass(result: Measured, pion_mass_mev: float) -> SmoothCurve:
    """One lattice's corrected curve, moved to a nearby pion mass. The move counts as an error."""
    return _curve(result, _of_lattice(LatticeFit(result, True, pion_mass_mev)), applied=True)


def _curve(result: Result, draft: _Draft, applied: bool) -> SmoothCurve:
    """`applied` says that the draft is of one lattice, and has its tree-level correction."""
    draft = _stable_part(draft, result.name)
    deviations = _deviations(draft, result.seed)
    curve = SmoothCurve(
        name=result.name,
        procedure=f"a smooth fit in n{', corrected at tree level,' if applied else ''} to "
        + result.procedure,
        matter=_matter(result),
        nodes=draft.nodes,
        bulk=draft.bulk,
        profile=draft.profile[0],
        deviations=deviations,
        sources=tuple(deviations),
        draws=draft.draws,
        leaves_out=_left_out(result, deviations),
    )
    low, high = curve.mu_range_mev
    if not low < high:
        raise InputError(f"{result.name}: its chemical potential is too noisy for a smooth curve")
    return replace(curve, warnings=(*result.warnings, *_cautions(curve, draft)))


def _nodes(fits: Sequence[LatticeFit]) -> tuple[Floats, tuple[float, float]]:
    """The densities of a profile, which reach beyond its bulk range on both sides; that range."""
    first = BULK / min(box_fm(it.result) for it in fits) ** 3
    shortest = min(fits, key=lambda it: it.last_density)
    if shortest.last_density < NARROWEST * first:
        raise InputError(
            f"{shortest.result.name}: bulk matter starts at {first:.3g} pions per fm^3, and its "
            f"usable energies end at {shortest.last_density:.3g}, which leaves no curve"
        )
    steps = ceil(np.log(2 * min(it.end_density for it in fits) / first) / STEP)
    return first / 2 * np.exp(STEP * np.arange(steps)), (first, shortest.last_density)


def _of_lattice(fit: LatticeFit) -> _Draft:
    result, (nodes, bulk) = fit.result, _nodes([fit])
    shifts = fit.shifts(nodes)
    if result.tree_level:
        shifts[("cutoff", "") if fit.corrected else UNAPPLIED] = fit.cutoff_shift(nodes)
    if result.scale.spacing_error_fm:
        shifts["scale", ""] = fit.scale_shift(nodes)
    if (solver := fit.solver_shift(nodes)) is not None:
        shifts["solver", ""] = solver
    if fit.pion_mass_mev:
        shifts["masses", ""] = fit.mass_shift(nodes)
    profile, draws = fit.profile(nodes), result.energy.draws
    if not isinstance(result, Measured):  # a user may have drawn two ensembles with one seed
        order = sample_order(min(draws), result.bootstrap)
        profile, draws = profile[np.append(0, 1 + order)], dict.fromkeys(draws, checksum(order))
    return _Draft(nodes, bulk, profile, shifts, draws)


def _of_limit(limit: Continuum) -> _Draft:
    fits = [LatticeFit(it, True, limit.pion_mass.value) for it in limit.members]
    nodes, bulk = _nodes(fits)
    inside, a = (nodes >= bulk[0]) & (nodes <= bulk[1]), limit.spacings_fm

    def paired(fit: LatticeFit, profile: Floats) -> Floats:
        return limit.grid.paired(fit.result, Estimate(profile)).stacked

    def profiles(**changes: Any) -> Floats:
        return np.array([paired(it, replace(it, **changes).profile(nodes)) for it in fits])

    # One weight for each member serves all densities, so that the limit is as smooth as they are.
    points = profiles()
    errors = np.array([np.sqrt(np.nanmean(spread(it[1:, SOUND])[inside] ** 2)) for it in points])
    errors = errors if (errors > 1e-9).all() else np.ones(len(a))
    shares = _intercept_shares(a**2, errors)
    profile = np.tensordot(shares, points, 1)

    others = {
        ("cutoff", "linear"): np.tensordot(_intercept_shares(a, errors), points, 1),
        ("cutoff", "uncorrected"): np.tensordot(shares, profiles(corrected=False), 1),
        ("masses", ""): np.tensordot(shares, profiles(pion_mass_mev=None), 1),
    }
    shifts = {key: other - profile for key, other in others.items()}
    finer = np.tensordot(_intercept_shares(a[1:] ** 2, errors[1:]), points[1:], 1) - profile
    if len(a) == 2 or _significance(finer, inside) > 2:  # or it is a line's noise and no more
        shifts["cutoff", "without coarsest"] = finer
    for member, (fit, share) in enumerate(zip(fits, shares, strict=True)):
        for key, shift in fit.shifts(nodes).items():
            shifts[key] = shifts.get(key, 0) + paired(fit, shift) / len(fits)
        if fit.result.scale.spacing_error_fm:
            shifts["scale", str(member)] = share * paired(fit, fit.scale_shift(nodes))
        if (solver := fit.solver_shift(nodes)) is not None:
            shifts["solver", str(member)] = share * paired(fit, solver)
    if pair := volume_pair(limit, bulk):
        small, large = pair
        known = nodes[nodes <= large.last_density]
        change = paired(large, large.profile(known)) - paired(small, small.profile(known))
        shifts["volume", ""] = np.pad(change, ((0, 0), (0, len(nodes) - len(known))), "edge")
    fixed_mass = np.arange(profile.shape[1]) != MASS
    shifts = {key: shift * fixed_mass for key, shift in shifts.items()}
    return _Draft(nodes, bulk, profile, shifts, limit.grid.draws)


def volume_pair(
    limit: Continuum, bulk: tuple[float, float]
) -> tuple[LatticeFit, LatticeFit] | None:
    """A member, and the larger box that covers most of these densities; of equals, the largest."""
    found = {}
    for member, larger in limit.series.volumes:
        try:
            reached = min(LatticeFit(larger, True).last_density, bulk[1])
        except InputError:  # too few pions to fit
            continue
        if reached > bulk[0]:
            found[reached, box_fm(larger)] = LatticeFit(member, True), LatticeFit(larger, True)
    return found[max(found)] if found else None


def _intercept_shares(x: Floats, errors: Floats) -> Floats:
    """The share [point] of each point in the value of a weighted straight line at x = 0."""
    design = np.vander(x, min(len(x), 2), increasing=True) / errors[:, None]
    return np.linalg.pinv(design)[0] / errors


def _stable_part(draft: _Draft, name: str) -> _Draft:
    """The draft up to where mu_I stops being positive, or clearly falls with the density."""
    finite = np.isfinite(np.sum([draft.profile, *draft.shifts.values()], axis=(0, 1)))
    cs2 = Estimate(draft.profile[:, SOUND])
    falls = (cs2.value < -3 * cs2.error) & (draft.nodes >= draft.bulk[0])
    count = int(np.logical_and.accumulate(finite[SOUND] & ~falls).sum())
    first, last = draft.bulk
    if count < len(draft.nodes):
        last = min(last, draft.nodes[count] / NARROWEST)
    if last < NARROWEST * first or not finite[[MASS, LOG_MU, PRESSURE]].all():
        raise InputError(
            f"{name}: its chemical potential is not positive and rising in bulk matter, so it has "
            "no smooth equation of state. Noise can cause that, and so can free quarks' shells"
        )
    kept = slice(SOUND.start + count)
    shifts = {key: shift[:, kept] for key, shift in draft.shifts.items()}
    return _Draft(draft.nodes[:count], (first, last), draft.profile[:, kept], shifts, draft.draws)


def _deviations(draft: _Draft, seed: int) -> dict[str, Floats]:
    """By source, each sample's distance [sample, 3 + node] from the central profile.

    A shift d that is measured with an error e scatters the samples by max(|d|, e), as far as one
    factor for all densities can make it so. Of the variants of one source the largest counts,
    but each member's errors of scale and solver are independent, and all do.
    """
    inside = draft.inside
    found, count = {"statistics": draft.profile[1:] - draft.profile[0]}, len(draft.profile) - 1
    for index, ((source, variant), shift) in enumerate(draft.shifts.items()):
        rng = np.random.default_rng([seed, index, crc32(source.encode()), *sorted(draft.draws)])
        real = np.sqrt(1 - 1 / max(_significance(shift, inside), 1) ** 2)
        noise = rng.permutation(shift[1:] - shift[1:].mean(axis=0))
        drawn = unit_normal(rng, count)
        if (source, variant) == UNAPPLIED:
            sizes = (np.abs(x[0, SOUND][inside]).mean() for x in (shift, draft.profile))
            drawn = rng.permutation(_lopsided(count, np.divide(*sizes)))
        deviation = real * drawn[:, None] * shift[0] + noise
        if source in ("scale", "solver"):
            deviation += found.get(source, 0)
        elif source in found:
            deviation = max(
                found[source], deviation, key=lambda x: np.mean(_effects(x, inside) ** 2)
            )
        found[source] = deviation
    return found


def _lopsided(count: int, share: float) -> Floats:
    """Multiples [sample] of a correction that is this `share` of c_s^2, with a spread of one.

    They are evenly spread for a small correction. Those against a large one are held back, since
    they would take c_s^2 to zero.
    """
    even = np.sqrt(3) * np.linspace(-1, 1, count)
    multiples = even / (1 + 4 * share * np.maximum(-even, 0))
    return multiples / spread(multiples)


def _effects(shift: Floats, inside: Bools) -> Floats:
    """What a shift [row, 3 + node] does to ln mu_I and c_s^2 in the range: [row, 2, node]."""
    cs2 = shift[:, SOUND]
    log_mu = shift[:, [LOG_MU]] + STEP * np.cumsum(cs2, axis=1)
    return np.stack([log_mu, cs2], axis=1)[..., inside]


def _significance(shift: Floats, inside: Bools) -> float:
    """A shift's root mean square over that of its error, in ln mu_I or c_s^2: the larger."""
    effects = _effects(shift, inside)
    signal, noise = (np.mean(x**2, axis=1) for x in (effects[0], spread(effects[1:])))
    return float(np.sqrt(np.max(signal / (noise + 1e-30))))


def _matter(result: Result) -> Matter:
    """The sea of a limit is known only if every member states it."""
    members = result.members if isinstance(result, Continuum) else [result]
    known = all(it.matter.sea is not None for it in members)
    return result.matter if known else replace(result.matter, sea=None)


def _left_out(result: Result, sources: dict[str, Floats]) -> tuple[str, ...]:
    missing = {VOLUME: "volume" not in sources, CUTOFF: "cutoff" not in sources}
    return tuple(it for it, so in (missing | {SEA: result.matter.quenched}).items() if so)


def _cautions(curve: SmoothCurve, draft: _Draft) -> list[str]:
    mu, told = np.linspace(*curve.mu_range_mev), []
    if curve.at(mu)["cs2"].value.max() > 1:
        told.append("Its speed of sound exceeds that of light, so it is no physical matter.")
    if UNAPPLIED in draft.shifts:
        change = _effects(draft.shifts[UNAPPLIED], draft.inside)[0, 1]
        largest = change[np.abs(change).argmax()]
        if abs(largest) > max(curve.statistical.at(mu)["cs2"].error.max(), 1e-3):
            told.append(
                f"The tree-level correction moves c_s^2 by up to {largest:+.3f}, and one way only. "
                "Here all of it counts as an error; corrected=True applies it instead."
            )
    return told


def _with_chiral_start(curve: SmoothCurve) -> SmoothCurve:
    start, mass = curve.mu_range_mev[0], curve.pion_mass_mev
    there = curve.at(start)
    if not (0 < mass < start and there["pressure"].value < there["energy_density"].value):
        raise InputError(
            f"{curve.name}: no pion condensate leads from a mass of {mass:.0f} MeV to this curve, "
            f"which starts at mu_I = {start:.0f} MeV"
        )
    told = (
        f"Below mu_I = {start:.0f} MeV this is no lattice result, but chiral perturbation theory "
        "matched to the pressure and density there. The errors leave out that model's own."
    )
    if start > LAST_CHIRAL * mass:
        told += f" At {start / mass:.1f} pion masses the join is too high for that theory to hold."
    procedure = f"{curve.procedure}; chiral perturbation theory below {start:.0f} MeV"
    return replace(curve, chiral=True, procedure=procedure, warnings=(*curve.warnings, told))
