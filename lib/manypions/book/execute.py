"""Run the chapters side by side with papermill, each in a kernel of the running interpreter."""

import logging
import os
import re
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import jupytext
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from manypions import threads
from manypions.book import handover, warm_start
from manypions.book.sources import Page
from manypions.errors import ManyPionsError

MOST_KERNELS = 6
LONGEST_SOCKET_PATH = 90
# One thread a kernel: the chapters share the cores, and the last digits must not depend on them.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


def run_chapters(
    chapters: Sequence[Page], ensembles: list[str], work: Path
) -> Generator[tuple[Page, NotebookNode, float], None, None]:
    """Each executed chapter as it finishes, with its seconds. The first failure stops the rest."""
    kernels: list[AsyncKernelManager] = []
    with (
        _kernel_spec(work) as spec,
        ThreadPoolExecutor(min(threads.count(), MOST_KERNELS)) as pool,
    ):
        manager = _kernel_manager(spec, work, kernels)
        futures = [pool.submit(_run, page, ensembles, work, manager) for page in chapters]
        try:
            for future in as_completed(futures):
                yield future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while not all(future.done() for future in futures):
                for kernel in kernels:
                    if process := getattr(kernel.provisioner, "process", None):
                        process.kill()
                time.sleep(0.1)


def _run(
    page: Page, ensembles: list[str], work: Path, manager: type[AsyncKernelManager]
) -> tuple[Page, NotebookNode, float]:
    start, source = time.monotonic(), jupytext.reads(page.text, "md:myst")
    code = "\n".join(cell.source for cell in source.cells if cell.cell_type == "code")
    try:
        notebook = papermill.execute_notebook(
            source,
            None,
            parameters={"ensembles": ensembles} if re.search(r"\bensembles\b", code) else None,
            progress_bar=False,
            start_timeout=600,
            kernel_manager_class=manager,
            resources={"metadata": {"path": str(work)}},
        )
    except papermill.PapermillExecutionError as error:
        raise ManyPionsError(f"chapter {page.source}.md failed: {_cause(error)}") from None
    except (DeadKernelError, RuntimeError) as error:
        raise ManyPionsError(
            f"chapter {page.source}.md failed: its kernel stopped, perhaps for lack of memory "
            f"({error}); OMP_NUM_THREADS=1 runs one chapter at a time"
        ) from None
    return page, notebook, time.monotonic() - start


@contextmanager
def _kernel_spec(work: Path) -> Iterator[KernelSpec]:
    """A kernel that ignores the user's kernel specifications, IPython profile and matplotlibrc."""
    settings = {handover.VARIABLE: str(work), "IPYTHONDIR": str(work / ".ipython"), **_ONE_THREAD}
    (work / "matplotlibrc").touch()  # the first that Matplotlib finds, in the kernel's own folder
    settings["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    settings["PYTHONWARNINGS"] = f"{os.environ.get('PYTHONWARNINGS', '')},ignore:Glyph"  # see fonts
    options = ["-f", "{connection_file}", "--matplotlib=inline"]
    options.append("--InlineBackend.figure_formats=retina")
    options.append("--log-level=CRITICAL")  # it reports being shut down as an error
    # The system libraries of macOS do not survive a fork.
    warm = sys.platform == "linux" and len(bytes(work / "start")) < LONGEST_SOCKET_PATH
    cold = nullcontext([sys.executable, "-m", "ipykernel_launcher"])
    with warm_start.kernel_command(work / "start", settings) if warm else cold as command:
        yield KernelSpec(argv=[*command, *options], env=settings, language="python")


def _kernel_manager(
    spec: KernelSpec, work: Path, kernels: list[AsyncKernelManager]
) -> type[AsyncKernelManager]:
    """A manager that starts this kernel, and adds itself to `kernels`."""
    # It would log that `black` is missing, and each kernel that a failure elsewhere stops.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            kernels.append(self)
            socket = work / f"k{id(self):x}"
            # Sockets in a private folder: no race for ports, and none open on a shared machine.
            if os.name == "posix" and len(bytes(socket)) < LONGEST_SOCKET_PATH:
                self.transport, self.ip = "ipc", str(socket)

        @property
        def kernel_spec(self) -> KernelSpec:
            return spec

    return Manager


def _cause(error: papermill.PapermillExecutionError) -> str:
    traceback = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
    frames = re.findall(
        r"^File \S*?(manypions/(?!.*manypions/)\S+\.py:\d+)", traceback, re.MULTILINE
    )
    line = re.search(r"^-*> +\d+ (.*)", traceback, re.MULTILINE)
    where = [f"in `{line[1].strip()}`"] if line else []
    where += [f"at {frames[-1]}"] if frames else []
    return f"{error.ename}: {error.evalue}" + (f" ({', '.join(where)})" if where else "")
