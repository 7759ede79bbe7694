"""From the propagators of one configuration to the correlators of the channels beyond pions."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from manypions.arrays import Array, Complexes, Floats, Ints
from manypions.contraction.blocks import floating
from manypions.contraction.blocks.diquarks import reversed_quark
from manypions.contraction.blocks.floating import ROUNDING, Precision, complex_noise
from manypions.contraction.blocks.kernels import wide_product, widen
from manypions.description.channels import Channels, Momentum, Species, pencil_of
from manypions.errors import SolverError
from manypions.inputs.kind import Progress
from manypions.lattice.gauge import shape_of
from manypions.lattice.parameters import DEFAULT_TOLERANCE, Quarks, Sources
from manypions.lattice.propagator import Propagator, sparse_propagator
from manypions.lattice.saving import Stage
from manypions.shapes import Shape

ENOUGH = 1e-7  # an error in ln C that is not worth double-double
NOISE = 0.1  # an error in ln C above which no value is given


@dataclass(frozen=True)
class Slice:
    """S(t) as [sink, source], and the spectral norm of its error."""

    matrix: Complexes
    error: float = 0.0

    def moved(self, rng: np.random.Generator) -> "Slice":
        """With each entry off by the whole error, since a solver's errors do not add at random."""
        spread = self.error + ROUNDING["double"] * np.abs(self.matrix).max()
        return Slice(self.matrix + spread * complex_noise(self.matrix.shape, rng))


def _rounding_matters(up: Slice, down: Slice) -> bool:
    """Whether rounding a block moves its least eigenvalue as much as the solver's error does."""
    a, b = (np.linalg.svd(quark.matrix, compute_uv=False) for quark in (up, down))
    return bool(ROUNDING["double"] * a[0] * b[0] > up.error * b[-1] + down.error * a[-1])


@dataclass(frozen=True)
class Channel:
    """Up to `counts` of one or two `species`, on a grid of sources and sinks."""

    species: tuple[Species, ...]
    counts: tuple[int, ...]
    shape: Shape
    sources: Sources
    colours: int = 3

    def correlators(self, light: Slice, strange: Slice | None = None) -> tuple[Complexes, Floats]:
        """ln C and its error, both [n] or [n, m]. Where the error swamps ln C, that is NaN."""
        strange = strange if any(species.strange for species in self.species) else None
        log_c, error = self.in_precision("double", light, strange)
        # A mixture also loses digits in its Fourier transform, whatever the solver did.
        mixed = len(self.species) > 1
        if error.max() > ENOUGH and (mixed or _rounding_matters(light, strange or light)):
            log_c, error = self.in_precision("double-double", light, strange)
        return np.where(error <= NOISE, log_c, np.nan), error

    def in_precision(
        self, precision: Precision, light: Slice, strange: Slice | None = None
    ) -> tuple[Complexes, Floats]:
        """ln C with the blocks formed and reduced in `precision`, and the error of all steps."""
        pencil = pencil_of(self.species, self.counts, light.matrix.shape[1])
        ends = [(a, b) for a, b in product(self.species, repeat=2) if pencil.exchange or a == b]

        def blocks(light: Slice, strange: Slice | None) -> Complexes:
            """Wide [block, source, source]. Rounding one to double squares S's condition number."""
            factors = [self._returning(start, end, light, strange) for start, end in ends]
            if precision == "double":
                return widen(np.array(factors) @ light.matrix)
            return np.array([wide_product(widen(left), widen(light.matrix)) for left in factors])

        rng, count = np.random.default_rng(0), floating.TRIALS
        trials = [blocks(light.moved(rng), strange and strange.moved(rng)) for _ in range(count)]
        return floating.floating_correlators(blocks(light, strange), pencil, precision, trials)

    def _returning(
        self, start: Species, end: Species, light: Slice, strange: Slice | None
    ) -> Complexes:
        """The other quark's line [source, sink], with the plane waves of both ends.

        A phase at the sink alone would cancel in the sum over a grid of sources.
        """
        if start.baryon:
            return reversed_quark(light.matrix)
        antiquark = strange if start.strange else light
        assert antiquark is not None
        at_source = self._plane_wave(start.momentum, self.sources.sparsening)
        at_sink = self._plane_wave(end.momentum, self.sources.sink_step)
        return at_source[:, None] * antiquark.matrix.conj().T * at_sink.conj()

    def _plane_wave(self, momentum: Momentum, step: int) -> Complexes:
        """exp(i p x) on a grid, for each (z, y, x, spin, colour)."""
        x, y, z = (
            k * np.arange(0, extent, step) / extent
            for k, extent in zip(momentum, self.shape[:3], strict=True)
        )
        turns = (z[:, None, None] + y[:, None] + x).ravel() % 1
        return np.repeat(np.exp(2j * np.pi * turns), 4 * self.colours)


def measure_channels(
    links: Complexes,
    light: Propagator,
    quarks: Quarks,
    sources: Sources,
    channels: Channels,
    progress: Progress = lambda fraction: None,
    tolerance: float = DEFAULT_TOLERANCE,
    times: Ints | None = None,
    checkpoint: Stage | None = None,
) -> dict[str, Array]:
    """`NAME/log_correlators` and `NAME/error` for each channel, as [t, n] or [t, n, m].

    t runs over the `times` from the source, which are by default all. The `checkpoint` is
    the strange quark's.
    """
    shape, colours = shape_of(links), links.shape[-1]
    strange, solving = light, 0.0
    if channels.strange_mass is not None and channels.strange_mass != quarks.mass:
        heavy, solving = replace(quarks, mass=channels.strange_mass), 0.5
        try:
            strange = sparse_propagator(
                links, heavy, sources, tolerance, lambda done: progress(solving * done), checkpoint
            )
        except SolverError as stall:
            raise SolverError(f"for the strange quark, {stall}") from stall
    contents = channels.contents(min(sources.matrix_shape(shape, colours)))
    plans = {name: Channel(*held, shape, sources, colours) for name, held in contents.items()}
    results: dict[str, list[tuple[Array, Array]]] = {name: [] for name in plans}
    times = np.arange(shape[3]) if times is None else times
    for done, t in enumerate(times, 1):
        slices = [Slice(quark.matrix[t], quark.error[t]) for quark in (light, strange)]
        for name, channel in plans.items():
            results[name].append(channel.correlators(*slices))
        progress(solving + (1 - solving) * done / len(times))
    stored: dict[str, Array] = {}
    for name, rows in results.items():
        log_c, error = map(np.array, zip(*rows, strict=True))
        # Up to three bits: an estimate deserves no more, and the file compresses.
        fraction, exponent = np.frexp(np.minimum(error, 1))
        stored[f"{name}/error"] = np.ldexp(np.ceil(8 * fraction) / 8, exponent).astype(np.float32)
        stored[f"{name}/log_correlators"] = log_c
    return stored
