"""The entry point: lists the verbs and turns a user's mistake into one message."""

import io
import sys
from typing import Annotated

import typer

from bikeshare_env import __version__
from bikeshare_env.cli.benchmark import benchmark
from bikeshare_env.cli.download import download
from bikeshare_env.cli.evaluate import evaluate
from bikeshare_env.cli.fit import fit
from bikeshare_env.cli.inspect import inspect
from bikeshare_env.cli.record import record
from bikeshare_env.cli.render import render
from bikeshare_env.cli.report import report
from bikeshare_env.cli.sweep import sweep
from bikeshare_env.cli.train import train
from bikeshare_env.cli.validate import validate
from bikeshare_env.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bikeshare-env {__version__}")
        raise typer.Exit


@app.callback()
def bikeshare(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Benchmark ways to rebalance shared bikes, with trucks and price offers."""


app.command()(download)
app.command()(fit)
app.command()(inspect)
app.command()(validate)
app.command()(evaluate)
app.command()(benchmark)
app.command()(sweep)
app.command()(report)
app.command()(train)
app.command()(record)
app.command()(render)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack some of a name's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="bikeshare")
    except (InputError, ModuleNotFoundError, OSError) as error:
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        sys.exit("\n".join([f"error: {cause}", *getattr(error, "__notes__", ())]))
