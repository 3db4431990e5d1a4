"""`bikeshare compare`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli.output import print_json, say


class Format(StrEnum):
    TEXT = "text"
    MARKDOWN = "markdown"
    LATEX = "latex"
    JSON = "json"


def compare(
    # Described in the docstring, as Typer would list it with its Python type.
    cards: Annotated[list[Path], Argument(metavar="CARD", hidden=True)],
    against: Annotated[
        str | None,
        Option(
            metavar="POLICY",
            help="The entry or reference to set the others against.  [default: the yardstick]",
        ),
    ] = None,
    form: Annotated[Format, Option("--format", help="What to print.")] = Format.TEXT,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the performance profiles, as .pdf, .png or .svg."),
    ] = None,
) -> None:
    """Rank the entries on result cards, over training seeds.

    Each CARD is a card of the same suite, or its folder.
    """
    from bikeshare_env.baselines.suite import compare_cards

    found = compare_cards(cards, against=against)
    if plot is not None:
        found.save_profiles(plot)
    if form is Format.JSON:
        print_json(found.to_dict())
    else:
        writers = {Format.MARKDOWN: found.to_markdown, Format.LATEX: found.to_latex}
        say(writers.get(form, found.__str__)().rstrip())
