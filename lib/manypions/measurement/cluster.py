"""Spreading configurations over a Dask cluster. Only this process writes their results."""

import logging
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from manypions import memory
from manypions.description.model import Description
from manypions.errors import InputError, ManyPionsError
from manypions.inputs.chain import Chain
from manypions.inputs.kind import Job
from manypions.measurement import footprint, work
from manypions.measurement.checkpoint import Checkpoint
from manypions.version import __version__

CONNECT_SECONDS = 10
_COPIES_IN_TRANSIT = 2  # of a task's links on the scheduler: one coming in, and one going out


def connected(address: str) -> Any:
    """A Dask client of the scheduler at this address, to be used in a `with` statement."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install manypions[cluster]") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
    # Dask logs a traceback for each failure that is reported here in a sentence.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    return client


def _most_pending(client: Any, description: Description) -> int:
    """How many of a chain's jobs the scheduler has memory for, since each holds its links."""
    with _loss_reported():
        free = client.run_on_scheduler(memory.available)
    links = footprint.links_bytes(description)
    if (most := free // links - _COPIES_IN_TRANSIT) < 1:
        raise InputError(
            f"{description.path.name}: the Dask scheduler needs about "
            f"{memory.in_units((1 + _COPIES_IN_TRANSIT) * links)} of memory to hand on the links "
            f"of a field, and has {memory.in_units(free)}; run it on a larger machine"
        )
    return int(most)


def results(
    client: Any,
    description: Description,
    jobs: Iterator[Job],
    status: Callable[[str], None],
    output: Path,
) -> Iterator[work.Result]:
    """Results as they finish. After a failure, those in progress are still collected.

    One more job is pending than there are worker threads. A chain's links travel inside the job,
    so that the scheduler can hand it on when a worker dies.
    """
    is_chain = isinstance(description.input, Chain)
    most = _most_pending(client, description) if is_chain else inf
    running: dict[Any, str] = {}
    failure: ManyPionsError | None = None
    while True:
        with _loss_reported():
            slots = sum(client.nthreads().values())
        room = min(slots + 1, most)
        while not failure and len(running) < room and not any(it.done() for it in running):
            if (job := next(jobs, None)) is None:
                break
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A job is sent later, when the chain has changed its links.
                sent = deepcopy(job) if is_chain else job
                task = partial(_run, description, sent, __version__, output)
                running[client.submit(task, pure=False)] = job.label
        if not running:
            break
        if most < slots:
            status(f"on {most} of {slots} worker threads, for lack of memory on the scheduler")
        else:
            status(f"on {slots} worker threads" if slots else "waiting for workers")
        _pause(running)
        for future in [it for it in running if it.done()]:
            label = running.pop(future)
            try:
                yield future.result()
            except ManyPionsError as error:
                failure = failure or error
            except Exception as error:  # a worker can be killed, or lack the package
                cause = f"failed on the cluster: {type(error).__name__}: {error}"
                failure = failure or ManyPionsError(f"configuration {label} {cause}")
    if failure:
        raise failure


def _pause(futures: Collection[Any]) -> None:
    """Until a task ends, or it is time to count the workers again."""
    deadline = time.monotonic() + 2
    while time.monotonic() < deadline and not any(future.done() for future in futures):
        time.sleep(0.02)


@contextmanager
def _loss_reported() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, AttributeError) as error:
        raise ManyPionsError(
            f"the Dask scheduler was lost ({error}); the same command resumes"
        ) from None


def _run(
    description: Description, job: Job, version: str, output: Path | None = None
) -> work.Result:
    if version != __version__:
        raise InputError(f"a worker has manypions {__version__}, and this command is {version}")
    footprint.check_configuration(description)
    shared = output and output.parent.is_dir()  # a worker need not see the measurement's folder
    with Checkpoint(output if shared else None, job.label) as checkpoint:
        return work.run(description, job, checkpoint=checkpoint)
