"""What was measured on an ensemble, in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from manypions.arrays import Array, Floats, Ints
from manypions.description.keys import plain
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.frozen import Frozen
from manypions.lattice.bulk import Bulk
from manypions.measurement import given
from manypions.statistics.flow import FlowScales, flow_scales

Index = int | slice | Sequence[int] | Array


@dataclass(frozen=True, eq=False, repr=False)
class Measurement(Frozen):
    """An ensemble's eigenvalues or correlators, and its decay rates, as far as they were measured.

    Every array is read-only and starts with the axis of configurations. For eigenvalues and
    correlators t is counted from the source; for decay rates it is the lattice's own. With open
    boundaries, the former are NaN past the `bulk`, and the latter are those of the bulk alone.
    """

    description: Description
    configurations: tuple[str, ...]  # labels, in chain order
    log_eigenvalues: Floats | None = None  # [conf, t, k], descending in k
    log_error: Floats | None = None  # [conf, t]: ln of the uncertainty of the singular values
    given_log_correlators: Floats | None = None  # [conf, t, n] from n = 0; NaN where C <= 0
    decay_rates: Floats | None = None  # [conf, t, k], of the ground-state method
    slabs: Mapping[str, Array] = field(default_factory=dict)  # how they were found; [conf, ...]
    weights: Floats | None = None  # [conf]: reweighting factors, in any normalisation
    streams: tuple[str, ...] | None = None  # [conf]: each stream's configurations are adjacent
    log_rounding: float = 0.0  # the most that rounding for storage moved any ln x
    plaquettes: Floats | None = None  # [conf]
    iterations: Ints | None = None  # [conf]
    residuals: Floats | None = None  # [conf]
    seconds: Floats | None = None  # [conf]
    channels: Mapping[str, Array] = field(default_factory=dict)  # each [conf, ...]
    checksums: Mapping[str, str] = field(default_factory=dict)  # relative name: SHA-256
    notes: tuple[str, ...] = ()  # gaps in the chain, duplicates and the like
    medium: Mapping[str, Array] = field(default_factory=dict)  # with [medium]; each [conf, ...]
    hmc: Mapping[str, Array] = field(default_factory=dict)  # each [conf, trajectory]
    flow: Mapping[str, Floats] = field(default_factory=dict)  # with [flow]; each [conf, flow time]
    bulk: Bulk | None = None  # the timeslices that were measured, if the boundaries are open

    @classmethod
    def from_arrays(
        cls,
        shape: Sequence[int],
        *,
        log_eigenvalues: ArrayLike | None = None,
        log_correlators: ArrayLike | None = None,
        correlators: ArrayLike | None = None,
        decay_rates: ArrayLike | None = None,
        name: str = "arrays",
        spacing_fm: float | None = None,
        spacing_error_fm: float | None = None,
        sea_flavours: int | None = None,
        weights: ArrayLike | None = None,
        streams: Sequence[str | int] | Array | None = None,
        source_time: int = 0,
        folded: bool = False,
        periodic: bool = True,
        check_laws: bool = True,
        anisotropy: float | None = None,
        colours: int = 3,
        sources: Mapping[str, Any] | None = None,
        quarks: Mapping[str, Any] | None = None,
    ) -> "Measurement":
        """A measurement from one of four arrays, which is copied and checked as a file's would be.

        Args:
            shape: The lattice's extents (x, y, z, t).
            log_eigenvalues: ln x as [conf, t, k] in any order of k, or [t, k] for one
                configuration. A zero is `-inf`.
            log_correlators: ln C_n, with the axes of `correlators`. NaN is a C that is not
                positive. What `manypions.log_correlators` returns is taken as it is.
            correlators: C_n as [conf, t, n], or [conf, t] for one pion. n starts at 1, unless the
                first column is C_0 = 1 at every t. Real parts are used, and an overall or
                alternating sign is taken out.
            decay_rates: The rates of the ground-state method as [conf, t, k], or [t, k] for one
                configuration, in lattice units: all T timeslices, with the slowest mode first.
                A rate is ln of a mode's squared norm at t - 1, less that at t. With
                `periodic=False`, any one stretch of timeslices will do.
            name: What reports and figures call it.
            spacing_fm: The spatial spacing. Without it, results are in lattice units.
            spacing_error_fm: Its uncertainty, which a continuum limit includes.
            sea_flavours: The number of sea quarks, 0 if quenched. Three are assumed.
            weights: A reweighting factor for each configuration, in any normalisation.
            streams: A label for each configuration, naming its Markov chain. Each stream's
                configurations are put next to each other, in the order given.
            source_time: The index along t of the source.
            folded: The array holds t = 0..T/2, already averaged with T - t.
            periodic: False if the data do not go round the lattice, as with open or Dirichlet
                boundaries. Correlators then have no backward wave.
            check_laws: False accepts data that do not behave as pions do, with a warning.
            anisotropy: The spatial over the temporal spacing; by default `quarks`' xi, or 1.
            colours: 3, or 2 for SU(2).
            sources: The keys of a description's [sources], such as `{"sparsening": 2}`. With
                them, the analysis includes the free gas's cutoff effects.
            quarks: The keys of [quarks], for that free gas.

        Raises:
            InputError: The arrays do not fit the shape, or do not behave as pions do.
        """
        spacing = {"spacing_fm": spacing_fm, "spacing_error_fm": spacing_error_fm}
        tables: dict[str, Any] = {
            "name": name,
            "lattice": {"shape": shape, "anisotropy": anisotropy, "colours": colours, **spacing},
            "input": {  # None leaves a key out, as decay rates need
                "source_time": source_time or None,
                "folded": folded or None,
                "periodic": None if periodic is True else periodic,
                "check_laws": check_laws,
            },
            "sources": sources,
            "quarks": quarks,
            "analysis": {"sea_flavours": sea_flavours},
        }
        arrays = {
            "log_eigenvalues": log_eigenvalues,
            "log_correlators": log_correlators,
            "correlators": correlators,
            "decay_rates": decay_rates,
        }
        return cls(**given.fields(plain(tables), arrays, weights, streams))

    def __repr__(self) -> str:
        description, count = self.description, len(self.configurations)
        held = {
            "eigenvalues": self.log_eigenvalues,
            "correlators": self.given_log_correlators,
            "decay rates": self.decay_rates,
        }
        names = " and ".join(name for name, values in held.items() if values is not None)
        facts = [
            "x".join(map(str, description.shape)),
            f"{count} configuration{'s' * (count != 1)}",
            f"{names} for n <= {self.max_pions}" if names else "",
            f"{len(set(self.streams))} streams" if self.streams else "",
            "" if self.weights is None else "reweighted",
            "" if description.periodic else "one-way",
        ]
        if medium := description.medium:
            facts.append(f"in a medium of {medium.pions} pions at strength {medium.strength:g}")
        return f"<Measurement {description.name!r}: {', '.join(filter(None, facts))}>"

    @cached_property
    def flow_scales(self) -> FlowScales | None:
        """t0, w0 and the topological charge with their errors, if [flow] was measured."""
        return flow_scales(self.flow, self.weights, self.streams) if self.flow else None

    @property
    def has_correlators(self) -> bool:
        """False if only decay rates were measured."""
        return self.log_eigenvalues is not None or self.given_log_correlators is not None

    @property
    def max_pions(self) -> int:
        """The largest n of the correlators or, if there are none, of the decay rates."""
        if self.log_eigenvalues is not None:
            return int(self.log_eigenvalues.shape[-1])
        if self.decay_rates is not None and not self.has_correlators:
            return int(self.decay_rates.shape[-1])
        return int(self._values.shape[-1]) - 1

    def log_correlators(self, conf: Index = slice(None), t: Index = slice(None)) -> Floats:
        """ln C_n as [conf, t, n] from n = 0.

        The two indices act independently, and a single integer drops its axis. A slice with no
        positive correlator is NaN.
        """
        from manypions.contraction.correlators import log_correlators

        chosen = _select(self._values, conf, t)
        if self.log_eigenvalues is None:
            return chosen
        broken = np.isnan(chosen).any(axis=-1)
        chosen[broken] = 0
        log_c = log_correlators(chosen)
        log_c[broken, 1:] = np.nan
        return log_c

    def log_correlator_bracket(
        self, conf: Index = slice(None), t: Index = slice(None)
    ) -> tuple[Floats, Floats] | None:
        """The least and greatest ln C_n within the numerical error; None if that is unknown."""
        from manypions.contraction.bracket import log_correlator_bracket

        if self.log_eigenvalues is None or self.log_error is None:
            return None
        # Rounding for storage scales each x, so it moves ln C_n by at most n times as much.
        log_error = _select(self.log_error, conf, t) + self.log_rounding / 2
        low, high = log_correlator_bracket(_select(self.log_eigenvalues, conf, t), log_error)
        shift = self.log_rounding * np.arange(self.max_pions + 1)
        return low - shift, high + shift

    @property
    def _values(self) -> Floats:
        for values in (self.log_eigenvalues, self.given_log_correlators):
            if values is not None:
                return values
        name = self.description.path.name
        raise InputError(f"{name}: without [sources] there are no correlators")


def _select(values: Floats, conf: Index, t: Index) -> Floats:
    """A copy of values[conf][:, t]."""
    rows, times = np.arange(values.shape[0])[conf], np.arange(values.shape[1])[t]
    chosen = values[rows[..., None] if times.ndim else rows, times]
    return np.asarray(chosen) if rows.ndim or times.ndim else np.array(chosen)
