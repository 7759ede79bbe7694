"""The progress bar of a run."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tqdm import tqdm

from manypions.inputs.kind import Job

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed} spent, {remaining} left{postfix}"


class Bar(tqdm):
    """Counts configurations, and the fraction of the one in hand."""

    def __init__(self, name: str, total: int) -> None:
        # A log file keeps every line. It gets few, and none before an input has proved good.
        self._terminal, self._started = sys.stderr.isatty(), False
        self._interval = 0.2 if self._terminal else 30
        self._done, self._waited, self._untimed = 0, 0.0, 0
        self._inherited: dict[int, float] = {}  # seconds of other runs, for each configuration
        super().__init__(
            desc=name,
            total=total,
            bar_format=_FORMAT,
            postfix=f"0/{total}",
            miniters=0,
            mininterval=self._interval,
            maxinterval=float("inf"),
            dynamic_ncols=True,
            delay=0 if self._terminal else 1e-6,
        )

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        self.leave = error is None or not self._terminal
        self.close()

    @property
    def format_dict(self) -> Any:
        """What tqdm shows, with a rate that leaves out the wait for the first job."""
        shown = super().format_dict
        working = shown["elapsed"] - self._waited + sum(self._inherited.values())
        return {**shown, "rate": max(self.n - self._untimed, 0) / working if working > 0 else 0}

    def timed(self, jobs: Iterable[Job], come_measured: bool = False) -> Iterator[Job]:
        """Pass the jobs on, and time them from the first: a chain may take minutes to reach it.

        If they `come_measured`, as in a medium, the first says nothing about the rate.
        """
        self._untimed = int(come_measured)
        for job in jobs:
            self._waited = self._waited or self.format_dict["elapsed"]
            yield job

    def skipping(self, jobs: Iterable[Job], is_done: Callable[[Job], bool]) -> Iterator[Job]:
        """Pass the jobs on, but not those that another run has done by the time they come up."""
        for job in jobs:
            if is_done(job):
                self.total -= 1
            else:
                yield job

    def tell(self, text: str) -> None:
        """Print a line that stays."""
        self.write(text if self._terminal or not self._started else f"\n{text}", file=sys.stderr)

    def status(self, text: str) -> None:
        """Say beside the bar what is being done."""
        self.set_postfix_str(f"{self._done}/{self.total} {text}".strip(), refresh=False)
        self.update(0)

    def within(self, fraction: float, earlier_seconds: float = 0) -> None:
        """Show how much of the configuration in hand is done. The first call shows at once.

        If it was resumed, the `earlier_seconds` of other runs went into that `fraction` too.
        """
        if earlier_seconds:
            self._inherited[self._done] = earlier_seconds
        self.mininterval = self._interval if self._started else 0
        self.update(max(min(self._done + fraction, self.total) - self.n, 0))
        self.mininterval, self._started = self._interval, True

    def finished(self) -> None:
        """Count one more configuration."""
        self._done += 1
        self.set_postfix_str(f"{self._done}/{self.total}", refresh=False)
        self.within(0)
