"""Time each piece of work beside its peers: python benchmarks/run.py [--list] [ROW...].

A ROW is a row's name or the start of it; with none, every row runs. A module named in MODULES adds
rows by defining `ROWS`, a list of `harness.Row`.
"""

import argparse
import os
import platform
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any

# Before NumPy loads, and for the peers too: left to itself, OpenBLAS picks its best kernel.
for _variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(_variable, None)

import numpy as np  # noqa: E402
from threadpoolctl import threadpool_info  # noqa: E402

import harness  # noqa: E402
from manypions import threads  # noqa: E402

MODULES = (
    *("contraction", "blocks", "solver", "ground_states", "light_quarks"),
    *("planning", "hmc", "analysis"),
)
MATMUL_SIZE = 2048


def all_rows() -> dict[str, harness.Row]:
    modules = [import_module(name) for name in MODULES if find_spec(name)]
    return {row.name: row for module in modules for row in getattr(module, "ROWS", [])}


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure_contender(row: str, index: int) -> harness.Timing:
    return harness.measure(all_rows()[row].contenders[index])


def measure_matmul_rate() -> float:
    """Flop/s of NumPy's complex double matrix product, counted as 8 N^3."""
    matrix = np.random.default_rng(0).normal(size=(MATMUL_SIZE, 2 * MATMUL_SIZE)).view(complex)
    timing = harness.measure(harness.Contender("matmul", lambda: lambda: (matrix @ matrix).shape))
    return 8 * MATMUL_SIZE**3 / timing.seconds


def describe_machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    libraries = [
        f"{blas['internal_api']} {blas['version']}, kernel {blas.get('architecture', 'unknown')}, "
        f"{blas['num_threads']} threads"
        for blas in threadpool_info()
        if blas["user_api"] == "blas"
    ]
    packages = ["manypions", "numpy", "scipy", "numba", *(["torch"] if find_spec("torch") else [])]
    return (
        f"{platform.machine()} {get_host_cpu_name()}, {threads.count()} threads, "
        f"load average {os.getloadavg()[0]:.1f} at the start\n"
        f"{', '.join(f'{name} {version(name)}' for name in packages)}\n"
        f"BLAS: {'; '.join(libraries) or 'not identified'}"
    )


def run_row(row: harness.Row, matmul_rate: float, peers: bool) -> bool:
    """Print the row as it is measured. False if a peer's result differs from ours."""
    print(f"\n{row.name}: {row.title}" + (f" (target: {row.target})" if row.target else ""))
    print(harness.HEADING, flush=True)
    agreed, timings = True, []
    for index, contender in enumerate(row.contenders if peers else row.contenders[:1]):
        try:
            timings.append(in_new_process(measure_contender, row.name, index))
        except ModuleNotFoundError as missing:
            if index == 0:
                raise
            print(f"  {contender.name:<28}not run: {missing.name} is not installed", flush=True)
            continue
        print(harness.line(row, contender.name, timings[-1], timings[0], matmul_rate), flush=True)
        agreed &= (harness.difference(row, timings[0], timings[-1]) or 0) <= row.tolerance
    return agreed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW")
    parser.add_argument("--list", action="store_true", help="name the rows and stop")
    parser.add_argument("--no-peers", action="store_true", help="time this project alone")
    options, rows = parser.parse_args(), all_rows()
    for start in options.rows:
        if not any(name.startswith(start) for name in rows):
            parser.error(f"no row starts with {start!r}; the rows are {', '.join(rows)}")
    chosen = [row for row in rows.values() if row.name.startswith(tuple(options.rows) or "")]
    if options.list:
        print("\n".join(f"{row.name:<22}{row.title}" for row in chosen))
        return 0
    print(describe_machine(), flush=True)
    matmul_rate = in_new_process(measure_matmul_rate)
    print(f"Complex matrix product, N = {MATMUL_SIZE}: {matmul_rate / 1e9:.0f} Gflop/s")
    agreed = [run_row(row, matmul_rate, not options.no_peers) for row in chosen]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
