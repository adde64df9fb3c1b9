"""The ``vivarium-blame`` command. Subcommands import what they need as they run, so that --help is quick."""

import gc
import shlex
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from vivarium_blame._version import __version__
from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.commands import FILE, FOLDER, forecast, forecast_blame, forecast_fit
from vivarium_blame.runner.options import ALL_ENGINES, ENGINE_CHOICES

PATH = click.Path(path_type=Path)
INTERRUPTED = 130

output_option = click.option(
    "-o", "--output", required=True, type=click.Path(file_okay=False, path_type=Path), help="Where to write."
)
by_option = click.option(
    "--by",
    metavar="STRATA",
    help="The strata to keep, from sex,year_of_birth,year and blame.by. By default, all.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the results in the output folder.")


class _Commands(click.Group):
    """Ends with a message, not a traceback, when the cause lies outside the program."""

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except KeyboardInterrupt:
            resume = " Finished jobs are kept: the same command, without --overwrite, runs the rest."
            click.echo(f"\nStopped.{resume if context.invoked_subcommand == 'run' else ''}", err=True)
            context.exit(INTERRUPTED)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise BlameError(f"{error}. Check the path, its permissions and the free space.") from error
        except MemoryError as error:
            raise BlameError("Out of memory. Use fewer simulants or workers, or fewer strata.") from error


@click.group(cls=_Commands, commands=[forecast, forecast_fit, forecast_blame])
@click.version_option(__version__, prog_name="vivarium-blame")
def main() -> None:
    """Blame an intervention's averted deaths, HALYs and costs on diseases.

    \b
    To begin:
      vivarium-blame init demo
      vivarium-blame run demo/model.yaml -o demo/out
    """


@main.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option(
    "--inputs",
    metavar="SOURCE",
    type=click.Path(exists=True, path_type=Path),
    help="A folder of your tables, a GBD export (zip, CSV or a folder of them) or the New Zealand layout. "
    "By default, a synthetic example.",
)
@click.option("--location", metavar="NAME", help="The location to take from a GBD export that has several.")
@click.option("--year", metavar="YEAR", type=int, help="The year to take from it. By default, the latest.")
@click.option("--cause", "causes", metavar="NAME", multiple=True, help="A cause to take. By default, all.")
@click.option("--acute", metavar="NAME", multiple=True, help="A cause to make an acute disease.")
@click.option("--chronic", metavar="NAME", multiple=True, help="A cause to make a chronic disease.")
def init(folder: Path, inputs: Path | None, **selection: Any) -> None:
    """Start a project: a model, branches, tables and their artifact.

    Repeat --cause, --acute and --chronic for each cause.
    """
    from vivarium_blame import project, terminal
    from vivarium_blame.inputs.importers.gbd.export import Selection

    terminal.show_tables(project.create(folder, inputs, Selection(**selection)), folder)
    command = ["vivarium-blame", "run", str(folder / project.MODEL), "-o", str(folder / "out")]
    click.echo(f"Next: {shlex.join(command)}")


@main.command()
@click.argument("folder", type=FOLDER)
@click.option("-o", "--output", required=True, metavar="ARTIFACT", type=PATH, help="The .hdf file to write.")
def build(folder: Path, output: Path) -> None:
    """Check the tables in FOLDER, and build their artifact."""
    from vivarium_blame import terminal
    from vivarium_blame.inputs.artifact import build_artifact

    terminal.show_tables(build_artifact(folder, output), output)


@main.command()
@click.argument("model", type=FILE)
@click.argument("branches", type=FILE, required=False)
@output_option
@click.option(
    "--engine",
    type=click.Choice(list(ENGINE_CHOICES)),
    default=ALL_ENGINES,
    help="One engine alone. By default, all that apply; both is the same as all.",
)
@by_option
@click.option(
    "--workers", metavar="N", type=int, help="Local processes. By default, as cores and memory allow."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
@overwrite_option
def run(model: Path, branches: Path | None, output: Path, **options: Any) -> None:
    """Run a scenario and its baseline, or all the jobs in BRANCHES.

    After a stop or a failure, the same command runs only what is missing.
    """
    _import_for_good()
    from vivarium_blame import terminal
    from vivarium_blame.runner import running

    with terminal.progress() as on_progress:
        results = running.run(model, branches, output, on_progress=on_progress, **options)
    terminal.show_results(results, output, ENGINE_CHOICES[options["engine"]])


@main.command()
@click.argument("folders", metavar="RESULTS...", type=FOLDER, nargs=-1, required=True)
@output_option
@by_option
@click.option("--allow-missing", is_flag=True, help="Leave out unusable jobs, with a warning in the outputs.")
@overwrite_option
def report(folders: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Write the same outputs from the folders of simulate, psimulate or run."""
    _import_for_good()
    from vivarium_blame import terminal
    from vivarium_blame.runner import reporting

    with terminal.progress() as on_progress:
        results = reporting.report(folders, output, on_progress=on_progress, **options)
    terminal.show_results(results, output)


def _import_for_good() -> None:
    """Import what writes results, and spare the garbage collector its objects, which never become garbage."""
    if gc.get_freeze_count():  # An earlier command in this process has.
        return
    gc.disable()
    try:
        for module in ("terminal", "runner.running", "results.report.page"):
            import_module(f"vivarium_blame.{module}")
        gc.freeze()
    finally:
        gc.enable()
