"""How a solver's work is saved and resumed, without its knowing of any file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from manypions.arrays import Array

State = Callable[[], Mapping[str, Array]]  # gives all that is needed to go on; views will do


@dataclass(frozen=True)
class Stage:
    """One solver's part of a checkpoint.

    The solver reads the `saved` state, if there is one, before its first `offer`. It offers its
    state after each step. That is saved only now and then, and `offer` may raise to stop the run.
    """

    saved: Mapping[str, Array] | None
    offer: Callable[[State], None]
