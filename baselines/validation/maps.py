"""A validation's report: each station's recorded share of time beside the simulated."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.report.canvas import EVENTS, as_png, as_svg, house_style, new_panels
from bikeshare_env.baselines.report.document import (
    Heading,
    Paragraph,
    Part,
    Picture,
    Table,
    write_parts,
)
from bikeshare_env.files import PathLike, write_text

if TYPE_CHECKING:
    from bikeshare_env.baselines.validation.result import Validation

_LARGEST_AREA = 110  # Points squared.
_STATIONS_LISTED = 10


def write_validation(found: Validation, folder: PathLike) -> None:
    parts: list[Part] = [
        Heading(1, "The simulator against the record"),
        Paragraph(found.summary()),
        Paragraph(
            "Each station has a share of its open time with no bike, and one with no free dock. "
            "The tables give their mean, with a 95% interval over seeds where there are several, "
            "their correlations with the record across stations, and their mean absolute error. "
            "A row that uses hindsight is told something of the held-out days that no forecast "
            "could know. The operator's moves are inferred from the very fills that are scored."
        ),
        *map(Paragraph, found.legend()),
    ]
    with house_style():
        for column, (state, colour, _) in enumerate(EVENTS.values()):
            parts += [Heading(2, f"Time {state}"), Table(f"Time {state}", *found.table(state))]
            for name, draw, caption in (
                ("map", _maps, "A mark's area is in proportion to its share, on one scale."),
                ("scatter", _scatters, "Each point is a station. On the line, the two agree."),
            ):
                figure, title = draw(found, column, state, colour), f"Time {state} at each station"
                parts.append(
                    Picture(
                        f"figures/{state}-{name}.png",
                        as_png(figure),
                        as_svg(figure),
                        f"{title}. {caption}",
                    )
                )
            parts.append(_worst(found, column, state))
    parts += [Heading(2, "Notes on the files")] * bool(found.fit.warnings or found.fit.notes)
    parts += [Paragraph(f"Warning: {text}") for text in found.fit.warnings]
    parts += [Paragraph(f"Note: {text}") for text in found.fit.notes]
    write_text(Path(folder, "validation.json"), json.dumps(found.to_dict(), indent=2) + "\n")
    write_parts(parts, Path(folder))


def _maps(found: Validation, column: int, state: str, colour: str) -> Figure:
    xy, shares = found.city.xy[found.stations], _means(found, column)
    width, height = np.ptp(xy, axis=0) + 0.5
    figure, panels = new_panels(f"Time {state}", len(shares), 0.5 + min(2.7 * height / width, 4))
    most = max(max(float(own.max()) for own in shares.values()), 1.0)
    for axes, (row, own) in zip(panels, shares.items(), strict=True):
        axes.scatter(xy[:, 0], xy[:, 1], s=1.5, color="#999", lw=0)
        axes.scatter(
            xy[:, 0], xy[:, 1], s=own * _LARGEST_AREA / most, color=colour, alpha=0.65, lw=0
        )
        axes.set(title=_title(found, row), aspect="equal")
        axes.grid(False)
    sizes = [float(f"{most / part:.1g}") for part in (8, 2)]
    keys = [
        panels[0].scatter([], [], s=size * _LARGEST_AREA / most, color=colour, lw=0)
        for size in sizes
    ]
    figure.legend(
        keys,
        [f"{state} {size:g}% of the time" for size in sizes],
        loc="outside lower center",
        ncols=2,
    )
    figure.supylabel("km north, against km east", fontsize=10)
    return figure


def _scatters(found: Validation, column: int, state: str, colour: str) -> Figure:
    shares = _means(found, column)
    record = shares.pop("recorded")
    figure, panels = new_panels(f"Time {state}, simulated against recorded", len(shares), 2.6)
    for axes, (row, own) in zip(panels, shares.items(), strict=True):
        axes.axline((0, 0), slope=1, color="#999", lw=1)
        axes.scatter(record, own, s=12, color=colour, alpha=0.6, lw=0)
        axes.set(title=_title(found, row))
    figure.supxlabel("recorded, % of the time", fontsize=10)
    figure.supylabel("simulated, % of the time", fontsize=10)
    return figure


def _worst(found: Validation, column: int, state: str) -> Table:
    shares, city = _means(found, column), found.city
    worst = np.argsort(-np.abs(shares["drawn"] - shares["recorded"]), kind="stable")
    rows = [
        [str(city.names[s]), str(city.ids[s]), *(f"{own[at]:.1f}" for own in shares.values())]
        for at, s in zip(worst[:_STATIONS_LISTED], found.stations[worst], strict=False)
    ]
    return Table(
        f"Where drawn is furthest off, in % of the time {state}", ["station", "id", *shares], rows
    )


def _means(found: Validation, column: int) -> dict[str, Floats]:
    return {row: runs[:, column].mean(axis=0) for row, runs in found.shares.items()}


def _title(found: Validation, row: str) -> str:
    return row + " (hindsight)" * bool(found.rows()[row][1])
