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
from bikeshare_env.render.picture import ELECTRIC_COLOUR, LEVEL_COLOURS
from bikeshare_env.wording import count, short

_CAPTION = (
    "The stations, routes and offers. Each route starts at a square, and its stops show the bikes "
    "that the station gains. Grey arrows are offers, and crosses are stations that are left out."
)
_ELECTRIC = " Green rings are chargers, and green arrows are bonuses for riders on low e-bikes."


def write_page(advice: Advice, folder: Path) -> None:
    with canvas.house_style():
        figure = _map(advice)
        caption = _CAPTION + _ELECTRIC * advice.system.scenario.has_ebikes
        picture = Picture("map.png", canvas.as_png(figure), canvas.as_svg(figure), caption)
    parts: list[Part] = [Heading(1, advice.title)]
    parts += [Paragraph(f"Warning: {warning}.") for warning in advice.warnings]
    parts.append(picture)
    for route in advice.trucks:
        heading = advice.heading(route)
        table = Table(heading, *advice.stop_table(route))
        parts.append(table if route.stops else Paragraph(heading))
    offers = Table(count(len(advice.offers), "offer"), *advice.offer_table())
    parts.append(offers if advice.offers else Paragraph("No offers."))
    if advice.bonuses:
        parts.append(Table("Bonuses for riders on low e-bikes", *advice.bonus_table()))
    write_parts(parts, folder)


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
    east, north = xy[advice.system.scenario.chargers].T
    axes.scatter(east, north, s=3 * size, facecolors="none", edgecolors=ELECTRIC_COLOUR)
    for colour, paid in (("#999", advice.offers), (ELECTRIC_COLOUR, advice.bonuses)):
        arrow = {"arrowstyle": "->", "color": colour, "lw": 0.7, "mutation_scale": 7}
        for origin, destination, *_ in paid:
            axes.annotate("", xy[destination], xy[origin], arrowprops=arrow, zorder=0)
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
        for station, _, unload, _, swaps in route.stops:
            work = f"{unload:+}, swap {swaps}" if swaps else f"{unload:+}"
            label = axes.annotate(work, xy[station], (5, 5), textcoords="offset points")
            label.set(color=colour, fontweight="bold")
    if 0 < len(lines) <= canvas.MOST_SHOWN:
        names = [f"truck {short(route.truck, 20)}" for route in advice.trucks]
        axes.figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 6))
