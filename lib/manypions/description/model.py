"""An ensemble's description, as the rest of the library sees it."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from manypions import resources
from manypions.description.channels import Channels
from manypions.description.matter import Matter
from manypions.description.options import AnalysisOptions
from manypions.description.schema import Input, Output
from manypions.lattice.parameters import (
    DEFAULT_TOLERANCE,
    Flow,
    GroundStates,
    Medium,
    Quarks,
    Sources,
)
from manypions.shapes import Shape


@dataclass(frozen=True)
class Description:
    """What an ensemble is. Links come with `flow`, or `quarks` and what to measure with them."""

    name: str
    shape: Shape
    input: Input
    quarks: Quarks | None = None
    sources: Sources | None = None
    spacing_fm: float | None = None  # in space
    anisotropy: float = 1.0  # spatial over temporal spacing
    colours: int = 3
    periodic: bool = True  # whether correlators have a backward wave
    tolerance: float = DEFAULT_TOLERANCE
    channels: Channels | None = None
    ground_states: GroundStates | None = None
    output: Output = field(default_factory=Output)
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)
    path: Path = Path("ensemble.toml")
    tables: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)  # as written
    spacing_error_fm: float = 0.0
    medium: Medium | None = None  # if set, the fields are not the vacuum's
    flow: Flow | None = None

    @property
    def folder(self) -> Path:
        """What the description's relative paths start from."""
        return self.path.parent

    @property
    def bundled(self) -> bool:
        """Whether it comes with the package."""
        return self.folder.resolve().is_relative_to(resources.DATA.resolve())

    @property
    def matter(self) -> Matter:
        """The gauge action, sea, colours and quarks, as far as they are known."""
        return replace(
            self.input.matter(),
            colours=self.colours,
            quarks=self.quarks,
            spacing_fm=self.spacing_fm,
        ).with_sea(self.analysis.sea_flavours)

    @property
    def closed_form(self) -> bool:
        """Whether the whole measurement is a formula, which need not be stored."""
        return self.exact_spectrum and self.ground_states is None and self.flow is None

    @property
    def flow_alone(self) -> bool:
        """Whether the flow is all that is measured."""
        return bool(self.flow) and not (self.sources or self.ground_states)

    @property
    def exact_spectrum(self) -> bool:
        """Whether the exact free field applies. It has only pions, with sinks like the sources."""
        sources = self.sources
        if not self.matter.free or self.input.solve or self.channels or sources is None:
            return False
        smeared_alike = sources.smear_sink or sources.smearing is None
        return smeared_alike and sources.sink_step == sources.sparsening

    @property
    def uses_solver(self) -> bool:
        """Whether S comes from the Dirac solver."""
        return self.input.has_links and self.sources is not None and not self.exact_spectrum

    @property
    def slug(self) -> str:
        """The name as a file name."""
        return slug(self.name)


def slug(name: str) -> str:
    """A name as a file name: itself if it is safe, else made distinct by a hash."""
    name = unicodedata.normalize("NFC", name)
    reserved = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name)  # on Windows
    if re.fullmatch(r"\w[\w .,+=()-]*", name) and len(name.encode()) <= 120 and not reserved:
        return name
    letters = "-".join(re.findall(r"\w+", name))[:30] or "ensemble"
    return f"{letters}-{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def bundled_names() -> list[str]:
    """The names of the ensembles that come with the package, sorted."""
    return sorted(bundled_files())


def bundled_files() -> dict[str, Path]:
    """The description of each ensemble that comes with the package, by name."""
    folders = (resources.DATA / name for name in ("", "continuum", "medium", "sea"))
    return {path.stem: path for folder in folders for path in folder.glob("*.toml")}
