"""A routing service's driving times, as a square table or a row for each pair of stations."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.data.files.cells import id_key, name_key, number_of, numbers_of, text_of
from bikeshare_env.data.files.grid import read_grid
from bikeshare_env.data.files.header_row import HEADER_LINES
from bikeshare_env.data.log import some
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike

# Each unit's words, and its length in minutes.
_UNITS = {
    "ms|millis|milliseconds?": 1 / 60_000,
    "s|secs?|seconds?": 1 / 60,
    "mins?|minutes?": 1.0,
    "h|hrs?|hours?": 60.0,
}
_ORIGIN = "from|o|orig|origins?|sources?|src|start|input"
_DESTINATION = "to|d|dest|destinations?|dst|targets?|end"
_TIME = f"durations?|times?|traveltime|drivetime|{'|'.join(_UNITS)}"
_DISTANCE = "distances?|dist|length|km|kilomet(er|re)s?|met(er|re)s?|miles?|speed"
_NOT_A_STATION = "lat|latitude|lon|lng|longitude|x|y|index|rank"
_NOT_A_DRIVE = f"{_DISTANCE}|departure|arrival|start|end|of"  # As in "time of day"
_WORD = r"(?:[^\W\d_]|[\u0300-\u036f])+"  # Letters, with their accents
_UNKNOWN = -1

Finder = Callable[[object], int]


class DrivingTimes(NamedTuple):
    """(S, S) `minutes` from row to column. With no unit stated, the numbers are as written."""

    minutes: Floats
    unit_stated: bool
    how_to_state_unit: str


class _Pairs(NamedTuple):
    """The cells of a table, with the stations of each and the header that may name their unit."""

    origins: Ints
    destinations: Ints
    cells: pl.Series
    header: str
    where_header: str


def read_driving_times(path: PathLike, ids: Sequence[str], names: Sequence[str]) -> DrivingTimes:
    """The times between these stations, in their order. Any others in the file are passed over."""
    grid = read_grid(path)
    find = _finder(ids, names)
    try:
        pairs = _find_pairs(grid, find, ids)
        values, unit_stated = _in_minutes(pairs)
        minutes = _as_matrix(pairs, values, ids)
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    advice = f"Write minutes, seconds or hours in {pairs.where_header}."
    return DrivingTimes(minutes, unit_stated, advice)


def _finder(ids: Sequence[str], names: Sequence[str]) -> Finder:
    """Find a station by its id, by what a spreadsheet leaves of that, or by a name of its own."""
    ways: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
    for key, labels in ((str, ids), (id_key, ids), (name_key, names)):
        stations = defaultdict(list)
        for station, label in enumerate(labels):
            stations[key(label)].append(station)
        ways.append((key, stations))

    def find(cell: object) -> int:
        if (text := text_of(cell)) is not None:
            for key, stations in ways:
                if len(found := stations.get(key(text), [])) == 1:
                    return found[0]
        return _UNKNOWN

    return find


def _stations_of(cells: pl.Series, find: Finder) -> Ints:
    cells = cells.fill_null("")
    known = {cell: find(cell) for cell in cells.unique()}
    return cells.replace_strict(known, return_dtype=pl.Int64).to_numpy()


def _says(header: str, pattern: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|'s\b", " ", header).casefold()
    return any(re.fullmatch(f"({pattern})(id)?", word) for word in re.findall(_WORD, spaced))


def _find_pairs(grid: pl.DataFrame, find: Finder, ids: Sequence[str]) -> _Pairs:
    rows = [[text_of(cell) or "" for cell in row] for row in grid.head(HEADER_LINES).rows()]
    for at, header in enumerate(rows[:-1]):
        body = grid[at + 1 :]
        ends = [_columns(header, pattern, _NOT_A_STATION) for pattern in (_ORIGIN, _DESTINATION)]
        if all(ends) and set(ends[0]).isdisjoint(ends[1]) and sum(map(bool, header)) >= 3:
            return _long(header, body, ends, find, ids)
        found = {find(cell) for cell in header[1:]} - {_UNKNOWN}
        # A narrow table whose rows repeat their first station is a list of pairs.
        listed = len(header) <= len(ids) and len(body) > 2 * len(header)
        if len(found) > len(ids) / 2 and not listed:
            return _square(header, body, find)
    raise InputError(
        "is neither a square table with the city's station ids along its top and down its first "
        "column, nor a list with the columns from, to and minutes (or seconds). It begins "
        f"{some(rows[0])}, and the city's ids begin {some(ids)}"
    )


def _columns(header: Sequence[str], wanted: str, unwanted: str) -> list[int]:
    return [at for at, cell in enumerate(header) if _says(cell, wanted) > _says(cell, unwanted)]


def _long(
    header: list[str], body: pl.DataFrame, ends: list[list[int]], find: Finder, ids: Sequence[str]
) -> _Pairs:
    origins, destinations = (_best_column(header, body, places, find, ids) for places in ends)
    times = _columns(header, _TIME, _NOT_A_DRIVE)
    times = [at for at in times if at not in (*ends[0], *ends[1])] or times
    for preferred in ("truck|drive|driving|car", "|".join(_UNITS)):
        times = [at for at in times if _says(header[at], preferred)] or times
    if len(times) != 1:
        raise InputError(
            f"has {len(times) or 'no'} columns of driving times among {some(header, 12)}: keep "
            "one, and call it minutes or seconds"
        )
    name = header[times[0]]
    return _Pairs(origins, destinations, body[:, times[0]], name, f"the header {name!r}")


def _best_column(
    header: list[str], body: pl.DataFrame, places: list[int], find: Finder, ids: Sequence[str]
) -> Ints:
    """The stations of one end of each pair, from the column that knows most. Ids win a tie."""
    places = sorted(places, key=lambda at: not _says(header[at], "id"))
    columns = [_stations_of(body[:, at], find) for at in places]
    best = max(columns, key=lambda stations: len(np.unique(stations[stations != _UNKNOWN])))
    if (best == _UNKNOWN).all():
        raise InputError(
            f"names none of the city's stations under {header[places[0]]!r}, which begins "
            f"{some(body[:5, places[0]])}. The city's ids begin {some(ids)}"
        )
    return best


def _square(header: list[str], body: pl.DataFrame, find: Finder) -> _Pairs:
    corner = header[0]
    across = np.array([find(cell) for cell in header])
    if across[0] != _UNKNOWN:  # R leaves out the corner, so its header is one cell short.
        if header[-1] or body[:, -1].is_null().all():
            raise InputError("has station ids along its top, but none down its first column")
        corner, across = "", np.roll(across, 1)
    if _says(corner, _DISTANCE):
        raise InputError(f"holds distances and not times, by its corner cell {corner!r}")
    # Empty columns, and a data frame's row numbers, may come before the stations.
    first = int(np.argmax(across != _UNKNOWN))
    labels = [at for at in range(first) if not at or not header[at - 1]]
    columns = {at: _stations_of(body[:, at], find) for at in reversed(labels)}
    at = max(columns, key=lambda at: len(np.unique(columns[at][columns[at] != _UNKNOWN])))
    corner = header[at] if at else corner
    kept = np.flatnonzero(across != _UNKNOWN)
    cells = pl.concat([body[:, int(place)] for place in kept])
    down, along = np.tile(columns[at], len(kept)), across[kept].repeat(len(body))
    word = re.split(r"[/\\]", corner)[0]
    if _says(word, _DESTINATION) and not _says(word, _ORIGIN):
        raise InputError(
            f"has {corner!r} in its corner, so its rows may be destinations. Each row must be an "
            "origin: transpose it if need be, and write from there"
        )
    return _Pairs(down, along, cells, corner, "its top left cell")


def _in_minutes(pairs: _Pairs) -> tuple[Floats, bool]:
    """Each cell's minutes, NaN if it has none, and whether the file says what its unit is."""
    units = [length for words, length in _UNITS.items() if _says(pairs.header, words)]
    cells = pairs.cells
    numbers = numbers_of(cells, _plain_number)
    _check_points(cells, numbers)
    spelt = cells.filter(numbers.is_null()).drop_nulls().unique()
    known = pl.Series([_spelt_minutes(cell) for cell in spelt], dtype=pl.Float64)
    minutes = numbers * (units[0] if len(units) == 1 else 1.0)
    stated = len(units) == 1
    if known.is_not_null().any():
        stated = stated or not (numbers > 0).any()
        minutes = minutes.fill_null(cells.replace_strict(spelt, known, default=None))
    return minutes.to_numpy(), stated


def _plain_number(cell: object) -> float | None:
    """In 1,234 the comma may part thousands or decimals, so that is no number."""
    text = text_of(cell) or ""
    return None if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) else number_of(text)


def _check_points(cells: pl.Series, numbers: pl.Series) -> None:
    """Refuse 1.500 among numbers such as 618, where its point may part thousands."""
    pointed = cells.str.contains(".", literal=True)
    doubtful = cells.str.contains(r"^\s*[1-9]\d?\.\d{3}\s*$")
    if doubtful.any() and (doubtful == pointed).all() and (numbers.filter(~pointed) >= 100).any():
        example = cells.filter(doubtful)[0]
        raise InputError(f"has times such as {example}: write them with no mark for thousands")


def _spelt_minutes(cell: str) -> float | None:
    """The minutes in a cell that has its own units: 160s, 1 hour 5 mins or 0:12:30."""
    text = (text_of(cell) or "").casefold()
    if clock := re.fullmatch(r"(?:0 days )?(\d+):(\d\d):(\d\d(?:\.\d+)?)", text):
        return 60 * int(clock[1]) + int(clock[2]) + float(clock[3]) / 60
    part = rf"(\d+(?:\.\d+)?) ?({'|'.join(_UNITS)})(?![a-z]) ?"
    if not re.fullmatch(f"({part})+", text):
        return None
    return sum(
        float(number) * length
        for number, unit in re.findall(part, text)
        for words, length in _UNITS.items()
        if re.fullmatch(words, unit)
    )


def _as_matrix(pairs: _Pairs, values: Floats, ids: Sequence[str]) -> Floats:
    size = len(ids)
    ours = (pairs.origins != _UNKNOWN) & (pairs.destinations != _UNKNOWN)
    rows = np.flatnonzero(ours & (pairs.origins != pairs.destinations))
    origins, destinations, values = pairs.origins[rows], pairs.destinations[rows], values[rows]

    def drive(at: int) -> str:
        return f"from {some([ids[origins[at]]])} to {some([ids[destinations[at]]])}"

    if size > 1 and len(absent := np.setdiff1d(range(size), np.r_[origins, destinations])):
        raise InputError(f"lacks the city's stations {some(ids[at] for at in absent)}")
    if len(blank := np.flatnonzero(np.isnan(values))):
        cell = pairs.cells[int(rows[blank[0]])]
        what = f"{some([cell])!r} is not plainly a time" if text_of(cell) else "its cell is empty"
        more = f", and {len(blank) - 1:,} more are like it" if len(blank) > 1 else ""
        raise InputError(f"has no time {drive(blank[0])}: {what}{more}")
    minutes = np.full((size, size), np.nan)
    minutes[origins, destinations] = values
    if len(clash := np.flatnonzero(minutes[origins, destinations] != values)):
        raise InputError(f"has two different times {drive(clash[0])}: keep one for each pair")
    np.fill_diagonal(minutes, 0)
    if (missing := np.isnan(minutes)).any():
        origin, there = np.argwhere(missing)[0]
        one_way = "" if (missing & missing.T).any() else ". Each direction needs its own time"
        raise InputError(
            f"lacks {missing.sum():,} of the {size * (size - 1):,} pairs, such as from "
            f"{some([ids[origin]])} to {some([ids[there]])}{one_way}"
        )
    return minutes
