"""What the two ways from a measurement to a result share: the window, and ground states."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from manypions.analysis import fields, files, truncation
from manypions.analysis.chain import FEW
from manypions.analysis.result import Result
from manypions.analysis.scale import Scale
from manypions.analysis.systematics import smooth_term
from manypions.analysis.vacuum import require_vacuum
from manypions.description.model import Description
from manypions.description.options import AnalysisOptions
from manypions.errors import InputError
from manypions.measurement.model import Measurement
from manypions.statistics.bootstrap import Resampling
from manypions.statistics.chains import effective_size, stream_lengths
from manypions.statistics.estimate import Estimate


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measured(Result):
    """A result from the first two cumulants of ln C_n on one ensemble, in lattice units."""

    measurement: Measurement
    resampling: Resampling
    variance_term: Estimate  # [n]: the part of E_n that comes from the second cumulant
    third_cumulant: Estimate  # [n]: what the third would add to E_n

    @property
    def description(self) -> Description:
        """The description of the ensemble."""
        return self.measurement.description

    @property
    def configurations(self) -> int:
        """How many configurations were analysed."""
        return len(self.measurement.configurations)

    @property
    def effective_configurations(self) -> float:
        """How many configurations of equal weight would give as precise a mean."""
        return effective_size(self.measurement.weights, self.configurations)

    @property
    def block(self) -> int:
        """How many neighbouring configurations the bootstrap draws together."""
        return self.resampling.block

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input file, by its name."""
        return dict(self.measurement.checksums)

    @cached_property
    def omitted_terms(self) -> dict[str, Estimate]:
        """The third cumulant's term of E_n [n], smoothed."""
        return {"third_cumulant": smooth_term(self.third_cumulant, self.variance_term)}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The measurement's own notes, and any on its weights, a small box or open ends."""
        told, size = list(self.measurement.notes), self.effective_configurations
        if size < min(FEW, 0.9 * self.configurations):
            told.append(
                f"The reweighting factors leave an effective {size:.1f} of the "
                f"{self.configurations} configurations, so the errors are themselves uncertain."
            )
        if self.box_fm and not self.exact and len(self.n) > 1:
            told += filter(None, [truncation.small_box_warning(self.box_fm)])
        told += fields.boundary_warnings(self.measurement, self.pion_mass.value)
        return (*told, *self.notes)

    @property
    def _streams(self) -> int:
        return len(stream_lengths(self.measurement.streams, self.configurations))

    def _facts(self) -> dict[str, str]:
        chain = str(self.configurations)
        if self._streams > 1:
            chain += f" in {self._streams} streams"
        if self.measurement.weights is not None:
            chain += f", reweighted to an effective {self.effective_configurations:.1f}"
        return super()._facts() | {"configurations": chain} | fields.facts(self.measurement)

    def _cumulant_columns(self) -> files.Columns:
        return {
            "energy_variance_term": self.variance_term.value,
            "energy_third_cumulant": self.third_cumulant.value,
            "energy_third_cumulant_err": self.third_cumulant.error,
        }

    def _summary(self) -> dict[str, Any]:
        return super()._summary() | {
            "configurations": self.configurations,
            "effective_configurations": self.effective_configurations,
            "streams": self._streams,
            "block": self.block,
            "block_widening": self.resampling.widening,
            "checksums": self.checksums,
            **({"bulk": [it.first, it.last]} if (it := self.measurement.bulk) else {}),
            **fields.summary(self.measurement),
        }


def checked_options(function: str, measurement: Measurement, **changes: Any) -> AnalysisOptions:
    """The description's [analysis] with these changes, if `function` can take the measurement."""
    if not isinstance(measurement, Measurement):
        raise InputError(
            f"{function} needs a Measurement, not {type(measurement).__name__}; "
            "make one with manypions.load or manypions.Measurement.from_arrays"
        )
    description, length = measurement.description, len(measurement.configurations)
    require_vacuum(description)
    options = description.analysis.changed(**changes)
    if options.block and 1 < length < 2 * options.block:
        raise InputError(
            f"{description.path.name}: [analysis] block = {options.block} leaves fewer than two "
            f"blocks in {length} configurations; use at most {length // 2}, or leave the key out"
        )
    return options


def described(description: Description, options: AnalysisOptions) -> dict[str, Any]:
    """The fields of a `Result` that an ensemble's description decides."""
    matter = description.matter.with_sea(options.sea_flavours)
    scale = Scale.of(description)
    return {"name": description.name, "scale": scale, "matter": matter, "options": options}
