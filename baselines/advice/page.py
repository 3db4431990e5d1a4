"""Advice as a page with a map."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from bikeshare_env.baselines.advice.result import Advice
from bikeshare_env.baselines.report import canvas
from bikeshare_env.baselines.report.document import (
    Heading,
    Paragraph,
    Part,
    Picture,
    Table,
    write_parts,
)
from bikeshare_env.render.picture import LEVEL_COLOURS
from bikeshare_env.wording import count, short

_CAPTION = (
    "The stations, routes and offers. Each route starts at a square, and its stops show the bikes "
    "that the station gains. Grey arrows are offers, and crosses are stations that are left out."
)


def write_page(advice: Advice, folder: Path) -> None:
    with canvas.house_style():
        figure = _map(advice)
        picture = Picture("map.png", canvas.as_png(figure), canvas.as_svg(figure), _CAPTION)
    parts: list[Part] = [Heading(1, advice.title)]
    parts += [Paragraph(f"Warning: {warning}.") for warning in advice.warnings]
    parts.append(picture)
    for route in advice.trucks:
        heading = advice.heading(route)
        table = Table(heading, *advice.stop_table(route))
        parts.append(table if route.stops else Paragraph(heading))
    offers = Table(count(len(advice.offers), "offer"), *advice.offer_table())
    write_parts([*parts, offers if advice.offers else Paragraph("No offers.")], folder)


def _map(advice: Advice) -> Figure:
    xy, usable = advice.city.xy, advice.system.usable
    width, height = np.ptp(xy, axis=0) + 0.5
    figure = canvas.new_figure(advice.city.name, 1.5 + min(7.5 * height / width, 8))
    axes = figure.subplots()
    axes.set(aspect="equal", xlabel="km east", ylabel="km north")
    axes.grid(False)
    size = 60 * min(1, np.sqrt(100 / len(xy)))
    shares = 100 * advice.system.fill / advice.city.docks
    colours = LinearSegmentedColormap.from_list("fill", LEVEL_COLOURS)
    style = {"cmap": colours, "vmin": 0, "vmax": 100, "edgecolors": "#666", "lw": 0.3}
    dots = axes.scatter(*xy[usable].T, s=size, c=shares[usable], **style)  # type: ignore[arg-type, misc]
    figure.colorbar(dots, label="% of working docks with a bike", shrink=0.6)
    axes.scatter(xy[~usable, 0], xy[~usable, 1], s=size, marker="x", color="#222", lw=1)
    for offer in advice.offers:
        arrow = {"arrowstyle": "->", "color": "#999", "lw": 0.7, "mutation_scale": 7}
        axes.annotate("", xy[offer.destination], xy[offer.origin], arrowprops=arrow, zorder=0)
    _draw_routes(advice, axes)
    return figure


def _draw_routes(advice: Advice, axes: Axes) -> None:
    xy = advice.city.xy
    colours = canvas.colours_for(route.truck for route in advice.trucks)
    lines = []
    for route in advice.trucks:
        colour = colours[route.truck]
        east, north = xy[[route.start, *(stop.station for stop in route.stops)]].T
        lines += axes.plot(east, north, color=colour, lw=2, marker="s", markevery=[0], ms=7)
        for station, _, unload in route.stops:
            label = axes.annotate(f"{unload:+}", xy[station], (5, 5), textcoords="offset points")
            label.set(color=colour, fontweight="bold")
    if 0 < len(lines) <= canvas.MOST_SHOWN:
        names = [f"truck {short(route.truck, 20)}" for route in advice.trucks]
        axes.figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 6))
