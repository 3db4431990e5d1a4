"""The entry point: lists the verbs and turns a user's mistake into one message."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bikeshare_env import __version__
from bikeshare_env.cli.advise import advise
from bikeshare_env.cli.benchmark import benchmark
from bikeshare_env.cli.compare import compare
from bikeshare_env.cli.compile import compile_kernels
from bikeshare_env.cli.download import download
from bikeshare_env.cli.evaluate import evaluate
from bikeshare_env.cli.fit import fit
from bikeshare_env.cli.inspect import inspect
from bikeshare_env.cli.options import Verb
from bikeshare_env.cli.record import record
from bikeshare_env.cli.render import render
from bikeshare_env.cli.report import report
from bikeshare_env.cli.sweep import sweep
from bikeshare_env.cli.train import train
from bikeshare_env.cli.validate import validate
from bikeshare_env.errors import InputError
from bikeshare_env.wording import warning_line, with_notes


class _Verbs(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # Typer would take it for the user's, and say only "Aborted!".
            raise InputError(with_notes(f"EOFError: {error}", error)) from None


app = typer.Typer(
    cls=_Verbs,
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


app.command(cls=Verb)(download)
app.command(cls=Verb)(fit)
app.command(cls=Verb)(inspect)
app.command(cls=Verb)(validate)
app.command(cls=Verb)(advise)
app.command(cls=Verb)(evaluate)
app.command(cls=Verb)(benchmark)
app.command(cls=Verb)(compare)
app.command(cls=Verb)(sweep)
app.command(cls=Verb)(report)
app.command(cls=Verb)(train)
app.command(cls=Verb)(record)
app.command(cls=Verb)(render)
app.command("compile", cls=Verb)(compile_kernels)


def main() -> None:
    warnings.formatwarning = warning_line
    if sys.stdout is not None and sys.stdout is sys.__stdout__:
        _keep_output_for_results()
    try:
        app(prog_name="bikeshare")
    except (InputError, ModuleNotFoundError, OSError) as error:
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        sys.exit(f"error: {with_notes(cause, error)}")


def _keep_output_for_results() -> None:
    """Send whatever does not print through `sys.stdout`, as native code, to standard error."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(
        os.dup(1),
        "w",
        buffering=1,
        encoding=sys.stdout.encoding,
        errors="backslashreplace",  # A console may lack some of a name's letters.
    )
    os.dup2(2, 1)
