"""Many-pion correlators from one SVD, and the equation of state of dense pion matter.

The names in `__all__` and the command line are the public interface. The submodules serve the
book's chapters and may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from manypions import forwards as forwards
from manypions.version import __version__ as __version__

if TYPE_CHECKING:
    from manypions.analysis.best import result as result
    from manypions.analysis.continuum import continuum as continuum
    from manypions.analysis.given import from_energies as from_energies
    from manypions.analysis.ground_states import ground_states as ground_states
    from manypions.analysis.medium import medium_energy as medium_energy
    from manypions.analysis.run import analyze as analyze
    from manypions.analysis.smooth import smooth as smooth
    from manypions.contraction.blocks import block_log_correlators as block_log_correlators
    from manypions.contraction.blocks.mixtures import mixed_log_correlators as mixed_log_correlators
    from manypions.contraction.correlators import log_correlators as log_correlators
    from manypions.contraction.eigenvalues import log_eigenvalues as log_eigenvalues
    from manypions.interface import equation_of_state as equation_of_state
    from manypions.interface import load as load
    from manypions.interface import log_mean as log_mean
    from manypions.measurement.model import Measurement as Measurement
    from manypions.plotting import plot as plot

# Imported on first use, so that `manypions --help` does not wait for NumPy and numba.
_HOMES = {
    "Measurement": "measurement.model",
    "analyze": "analysis.run",
    "block_log_correlators": "contraction.blocks",
    "continuum": "analysis.continuum",
    "equation_of_state": "interface",
    "from_energies": "analysis.given",
    "ground_states": "analysis.ground_states",
    "load": "interface",
    "log_correlators": "contraction.correlators",
    "log_eigenvalues": "contraction.eigenvalues",
    "log_mean": "interface",
    "medium_energy": "analysis.medium",
    "mixed_log_correlators": "contraction.blocks.mixtures",
    "plot": "plotting",
    "result": "analysis.best",
    "smooth": "analysis.smooth",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'manypions' has no attribute {name!r}")
    import_module("manypions.threads").respect_quota()
    return getattr(import_module(f"manypions.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
