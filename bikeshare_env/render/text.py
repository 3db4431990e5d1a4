"""The map as text."""

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.render.scene import EMPTY, FULL, Scene, fit_into
from bikeshare_env.sim import Scenario

_COLUMNS, _ROWS = 78, 20
_SYMBOLS = "E.oOF"
_LEGEND = "E empty   . o O few to many bikes   F full   T truck"
_MARKS_LEGEND = "Beside a station:   + chargers   e an e-bike to hire   ! a flat one"
_TRUCKS_LISTED = 10


def as_text(scenario: Scenario, scene: Scene) -> str:
    """Where stations share a character, an empty or full one shows."""
    city = scenario.city
    # A character is about twice as tall as it is wide.
    margins = 4 if scene.marks else 0
    middle, scale = fit_into(city.xy, _COLUMNS - 1 - margins, 2 * (_ROWS - 1))
    grid = np.full((_ROWS, _COLUMNS), " ")

    def put(xy: Floats, symbol: str, shift: int = 0) -> None:
        east, north = (xy - middle) * scale
        row, column = (_ROWS - 1 - north) / 2, (_COLUMNS - 1) / 2 + east
        grid[round(row), round(column) + shift] = symbol

    for chosen, symbol, shift in zip(scene.marks or (), "e!+", (1, 2, -1), strict=False):
        for xy in city.xy[chosen]:
            put(xy, symbol, shift)
    for station in np.argsort(np.isin(scene.levels, (EMPTY, FULL)), kind="stable"):
        put(city.xy[station], _SYMBOLS[scene.levels[station]])
    for truck in scene.trucks:
        put(truck.xy, "T")
    lines = [
        f"{scene.clock}   {scene.service}   £{scene.payouts:,.0f} paid out",
        f"{scene.empty_events:,} empty and {scene.full_events:,} full events   "
        f"offers at {len(scene.offers)} of {city.stations} stations",
        *filter(None, [scene.conditions]),
        *("".join(row).rstrip() for row in grid),
        _LEGEND,
        *([_MARKS_LEGEND] if scene.marks else []),
    ]
    for number, truck in enumerate(scene.trucks[:_TRUCKS_LISTED]):
        name = "".join(filter(str.isprintable, str(city.names[truck.target])))
        place = "at" if np.array_equal(truck.xy, city.xy[truck.target]) else "bound for"
        lines.append(f"truck {number}: load {truck.load}{truck.cargo}, {place} {name}")
    if len(scene.trucks) > _TRUCKS_LISTED:
        lines.append(f"and {len(scene.trucks) - _TRUCKS_LISTED} more")
    return "\n".join(lines) + "\n"
