"""The command line. Each command imports what it needs, so that --help answers at once."""

import io
import json
import os
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from manypions.errors import InputError, ManyPionsError
from manypions.shapes import Shape
from manypions.version import __version__

if TYPE_CHECKING:
    from manypions.analysis.result import Result
    from manypions.description.model import Description


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Shows an expected failure as one message: status 2 for bad input, 1 for the rest."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None
        except ManyPionsError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError as error:
            raise click.ClickException(f"out of memory. {error}") from None
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}") from None


class _UserPath(click.Path):
    """A path with `~` expanded, which a shell leaves alone in --out=~/x."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Path:
        if not str(value):
            self.fail("the path is empty", param, ctx)
        return Path(os.path.expanduser(value))  # noqa: PTH111 - Path's raises on an unknown ~user


_shape_option = click.option(
    "--shape",
    type=click.IntRange(min=1),
    nargs=4,
    metavar="X Y Z T",
    help="The lattice's extents, for a file that does not hold them.",
)


def _out_option(metavar: str, default: str | None, text: str) -> Any:
    return click.option("--out", type=_UserPath(), metavar=metavar, default=default, help=text)


_results_option = _out_option("DIR", ".", "The folder for the results.  [default: the current one]")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="manypions")
def main() -> None:
    """Many-pion correlators and the equation of state, from your lattice data to a book.

    ENSEMBLE is a TOML file, which `init` drafts, or the name of a bundled ensemble.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names are any text, terminals are not


@main.command()
@click.argument("file", type=_UserPath())
@click.option("--json", "as_json", is_flag=True, help="Print JSON for a script to read.")
@_shape_option
def inspect(file: Path, as_json: bool, shape: Shape | None) -> None:
    """Say what a file is, and verify its checksums."""
    from manypions.measurement.inspection import inspect_file, render

    report = inspect_file(file, shape)
    click.echo(json.dumps(report, indent=2) if as_json else render(report))


@main.command()
@click.argument("files", metavar="FILE...", type=_UserPath(), nargs=-1, required=True)
@_shape_option
def init(files: tuple[Path, ...], shape: Shape | None) -> None:
    """Print a commented ensemble description for these files."""
    from manypions.inputs.draft import describe

    click.echo(describe(list(files), shape).rstrip("\n").encode())  # TOML is always UTF-8


@main.command()
@click.argument("ensemble")
@click.option("--pion-mass", type=float, required=True, metavar="AM", help="The wanted a m_pi.")
@click.option(
    "--fields",
    type=click.IntRange(1, 10_000),
    default=4,
    metavar="COUNT",
    help="How many gauge fields to use.  [default: 4]",
)
def tune(ensemble: str, pion_mass: float, fields: int) -> None:
    """Find the bare quark mass that gives a pion mass. Writes nothing."""
    from manypions.analysis import tuning
    from manypions.inputs.kinds import load_description

    description = load_description(ensemble)
    tuned = tuning.tune(description, pion_mass, fields, lambda it: click.echo(it, err=True))
    for note in tuned.warnings:
        click.echo(f"Warning: {note}", err=True)
    click.echo(tuning.report(description, tuned))


@main.command()
@click.argument("ensemble")
@click.option("--pion-mass", type=float, metavar="AM", help="a m_pi.  [default: a guess]")
def plan(ensemble: str, pion_mass: float | None) -> None:
    """Estimate the time, memory and disk that measuring will take."""
    from manypions.inputs.kinds import load_description

    description = load_description(ensemble)

    from manypions.measurement.forecast import forecast
    from manypions.measurement.forecast_text import report

    click.echo(report(forecast(description, pion_mass)))


@main.command()
@click.argument("ensemble")
@_out_option("FILE", None, "The measurement file.  [default: NAME.h5 beside the description]")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster.")
@click.option(
    "--first",
    type=click.IntRange(min=1),
    metavar="COUNT",
    help="Stop after the first COUNT configurations of the ensemble.",
)
@click.option(
    "--shard",
    metavar="I/N",
    help="Measure every N-th input file, from the I-th; I counts from 0. For a job array.",
)
def measure(
    ensemble: str, out: Path | None, scheduler: str | None, first: int | None, shard: str | None
) -> None:
    """Turn the inputs into eigenvalues. Run it again to resume."""
    from manypions.inputs.chain import Chain
    from manypions.inputs.kinds import load_description
    from manypions.measurement import runner
    from manypions.measurement.inspection import inspect_file
    from manypions.measurement.shards import Shard

    description = load_description(ensemble)
    warn = cache(lambda note: click.echo(f"Warning: {note}", err=True))  # each only once
    if shard is not None:
        if scheduler:
            raise InputError("--shard and --scheduler are two ways to spread the work; keep one")
        done = runner.measure_shard(description, Shard.parse(shard), out, first=first, warn=warn)
        click.echo(f"Shard {shard}: {_configurations(done.share)}, {done.measured} of them new")
        click.echo(f"{done.path}: {_configurations(done.left)} left to measure")
        return
    if description.bundled and description.closed_form and out is None:
        click.echo(f"{description.name} is computed whenever it is needed; --out FILE stores it")
        return
    outcome = runner.measure(description, out, scheduler=scheduler, first=first, warn=warn)
    click.echo(f"{outcome.path}: {_configurations(outcome.stored)}, {outcome.measured} of them new")
    if not isinstance(description.input, Chain):
        return
    report = inspect_file(outcome.path)
    if "mean_acceptance" in report:
        line = "Mean acceptance {mean_acceptance}, mean |Polyakov loop| {mean_polyakov_loop}"
        click.echo(line.format_map(report))
    if "trajectories" in report:
        click.echo(f"Trajectories: {report['trajectories']}")
        for note in report["warnings"]:
            warn(note)


@main.command()
@click.argument("ensemble")
@_results_option
def analyze(ensemble: str, out: Path) -> None:
    """Write eos.csv and summary.json, or ground_states.csv. Measures first if it must."""
    (description,) = _checked([ensemble], out, allow_flow=True)

    from manypions.analysis import fields
    from manypions.analysis.ground_states import ground_states
    from manypions.analysis.run import analyze
    from manypions.measurement.runner import load_measurement

    measurement = load_measurement(description)
    if description.flow_alone:
        click.echo(fields.report(measurement))
        return
    if measurement.has_correlators:
        _publish(analyze(measurement), out)
    if measurement.decay_rates is not None:
        _publish(ground_states(measurement), out)
    click.echo(f"Results are in {out.absolute()}")


@main.command()
@click.argument("ensembles", metavar="ENSEMBLE...", nargs=-1, required=True)
@_results_option
@click.option(
    "--pion-mass-mev",
    type=click.FloatRange(min=0, min_open=True),
    metavar="MASS",
    help="The pion mass to which all are moved.  [default: their mean]",
)
def continuum(ensembles: tuple[str, ...], out: Path, pion_mass_mev: float | None) -> None:
    """Write continuum.csv, the limit of zero spacing. Measures first if it must."""
    descriptions = _checked(ensembles, out)
    without = [
        it for it in descriptions if not (it.spacing_fm or (it.flow and it.flow.sets_spacing))
    ]
    if len(descriptions) - len(without) < 2:
        lacking = "".join(f"; {it.path.name} has none" for it in without)
        raise InputError(f"a continuum limit takes two spacings, each a spacing_fm{lacking}")

    from manypions.analysis.best import result
    from manypions.analysis.continuum import continuum

    _publish(continuum(map(result, ensembles), pion_mass_mev=pion_mass_mev), out)
    click.echo(f"Results are in {out.absolute()}")


@main.command()
@click.argument("ensembles", metavar="[ENSEMBLE]...", nargs=-1)
@_out_option("DIR", "_build", "The pages land in DIR/html.  [default: _build]")
@click.option("--pdf", is_flag=True, help="Also make a PDF, which needs xelatex and latexmk.")
@click.option(
    "--url",
    metavar="ADDRESS",
    help="Where the site will be published, for its permanent links and BibTeX entries.",
)
@click.option(
    "--repository",
    metavar="ADDRESS",
    help="The git repository of the software, from which the site tells readers to install.",
)
def book(
    ensembles: tuple[str, ...], out: Path, pdf: bool, url: str | None, repository: str | None
) -> None:
    """Run every chapter and render the book.

    Without an ENSEMBLE, the book is on reference-8, reference-12, free and sea-8-window.
    """
    _checked(ensembles, out)

    from manypions.book.build import build_book

    build_book(ensembles, out, pdf, url=url, repository=repository)


def _configurations(count: int) -> str:
    return f"{count} configuration{'' if count == 1 else 's'}"


def _publish(result: "Result", out: Path) -> None:
    result.write(out)
    click.echo(result.report() + "\n")


def _checked(ensembles: Sequence[str], out: Path, allow_flow: bool = False) -> list["Description"]:
    """The ensembles' descriptions. What would fail is refused here, before any slow work."""
    from manypions.analysis.vacuum import require_vacuum
    from manypions.inputs.kinds import load_description

    descriptions = [load_description(ensemble) for ensemble in ensembles]
    for description in descriptions:
        if not (allow_flow and description.flow_alone):
            require_vacuum(description)
    nearest = next(it for it in (out.absolute(), *out.absolute().parents) if os.path.lexists(it))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is not a folder; --out names the folder for the results")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: this folder cannot be written; name another with --out")
    return descriptions
