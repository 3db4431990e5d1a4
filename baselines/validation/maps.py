"""A validation's report: each station's recorded share of time beside the simulated."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.report.canvas import EVENTS, as_png, as_svg, house_style, new_panels
from bikeshare_env.baselines.report.document import (
    Heading,
    Paragraph,
    Part,
    Picture,
    Table,
    write_parts,
)
from bikeshare_env.city import City, FitReport

_COLOURS = {state: colour for state, colour, _ in EVENTS.values()} | {"no_ebike": "#009e73"}
_LARGEST_AREA = 110  # Points squared.
_STATIONS_LISTED = 10


@dataclass(frozen=True)
class Comparison:
    """The rows of a validation side by side, for one `state`.

    Attributes:
        words: the state's, after "time".
        table: the header and rows of their measures.
        cautions: of the stations that alone move a correlation.
        shares: for each row, (C,) the percent of the time in that state.
        hindsight: the rows that use it.
        stations: (C,) the indices in `city` of the stations compared.
    """

    state: str
    words: str
    table: tuple[list[str], list[list[str]]]
    cautions: list[str]
    shares: dict[str, Floats]
    hindsight: set[str]
    city: City
    stations: Ints

    def title(self, row: str) -> str:
        return f"{row} (hindsight)" if row in self.hindsight else row


def write_report(
    folder: Path,
    summary: str,
    legend: list[str],
    comparisons: list[Comparison],
    more: Iterable[Part],
    fit: FitReport,
) -> None:
    parts: list[Part] = [
        Heading(1, "The simulator against the record"),
        Paragraph(summary),
        Paragraph(
            "Each station has a share of its open time with no bike, and one with no free dock. "
            "The tables give their mean, with a 95% interval over seeds where there are several, "
            "their correlations with the record across stations, and their mean absolute error. "
            "A row that uses hindsight is told something of the held-out days that no forecast "
            "could know. The operator's moves are inferred from the very fills that are scored."
        ),
        *map(Paragraph, legend),
    ]
    with house_style():
        for comparison in comparisons:
            parts += _section(comparison)
    parts += more
    if fit.warnings or fit.notes:
        parts.append(Heading(2, "Notes on the files"))
    parts += [Paragraph(f"Warning: {text}") for text in fit.warnings]
    parts += [Paragraph(f"Note: {text}") for text in fit.notes]
    write_parts(parts, folder)


def _section(found: Comparison) -> Iterator[Part]:
    title = f"Time {found.words}"
    yield Heading(2, title)
    yield Table(title, *found.table)
    yield from map(Paragraph, found.cautions)
    for name, draw, caption in (
        ("map", _maps, "A mark's area is in proportion to its share, on one scale."),
        ("scatter", _scatters, "Each point is a station. On the line, the two agree."),
    ):
        figure = draw(found, _COLOURS[found.state])
        yield Picture(
            f"figures/{found.state}-{name}.png",
            as_png(figure),
            as_svg(figure),
            f"{title} at each station. {caption}",
        )
    yield _worst(found)


def _maps(found: Comparison, colour: str) -> Figure:
    xy = found.city.xy[found.stations]
    shares = found.shares
    width, height = np.ptp(xy, axis=0) + 0.5
    inches_high = 0.5 + min(2.7 * height / width, 4)
    figure, panels = new_panels(f"Time {found.words}", len(shares), inches_high)
    most = max(max(float(own.max()) for own in shares.values()), 1.0)
    for axes, (row, own) in zip(panels, shares.items(), strict=True):
        axes.scatter(xy[:, 0], xy[:, 1], s=1.5, color="#999", lw=0)
        axes.scatter(
            xy[:, 0], xy[:, 1], s=own * _LARGEST_AREA / most, color=colour, alpha=0.65, lw=0
        )
        axes.set(title=found.title(row), aspect="equal")
        axes.grid(False)
    sizes = [float(f"{most / part:.1g}") for part in (8, 2)]
    keys = [
        panels[0].scatter([], [], s=size * _LARGEST_AREA / most, color=colour, lw=0)
        for size in sizes
    ]
    figure.legend(
        keys,
        [f"{found.words} {size:g}% of the time" for size in sizes],
        loc="outside lower center",
        ncols=2,
    )
    figure.supylabel("km north, against km east", fontsize=10)
    return figure


def _scatters(found: Comparison, colour: str) -> Figure:
    shares = dict(found.shares)
    record = shares.pop("recorded")
    figure, panels = new_panels(f"Time {found.words}, simulated against recorded", len(shares), 2.6)
    for axes, (row, own) in zip(panels, shares.items(), strict=True):
        axes.axline((0, 0), slope=1, color="#999", lw=1)
        axes.scatter(record, own, s=12, color=colour, alpha=0.6, lw=0)
        axes.set(title=found.title(row))
    figure.supxlabel("recorded, % of the time", fontsize=10)
    figure.supylabel("simulated, % of the time", fontsize=10)
    return figure


def _worst(found: Comparison) -> Table:
    shares = found.shares
    city = found.city
    worst = np.argsort(-np.abs(shares["drawn"] - shares["recorded"]), kind="stable")
    rows = [
        [str(city.names[s]), str(city.ids[s]), *(f"{own[at]:.1f}" for own in shares.values())]
        for at, s in zip(worst[:_STATIONS_LISTED], found.stations[worst], strict=False)
    ]
    return Table(
        f"Where drawn is furthest off, in % of the time {found.words}",
        ["station", "id", *shares],
        rows,
    )
