"""Driving times as routing services and spreadsheets give them."""

import gzip
import json
from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl
import pytest
from cities import line, make_city

from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario

IDS = ["007", "12", "A3", "2"]
NAMES = ["Mill, East", "Quay", "Park", "Zoo"]
CITY = replace(make_city(line(0, 1, 2, 4), docks=5, fill=2), ids=IDS, names=NAMES)
MINUTES = np.array([[0, 4, 8.5, 15], [6, 0, 3, 11], [9, 5.25, 0, 7], [21, 13, 10, 0]])
ORDER = [2, 0, 3, 1]  # A file's stations are in no order of ours.
PAIRS = list(product(ORDER, ORDER))


def square(corner="", scale=1, labels=IDS, times=MINUTES):
    rows = [[labels[a], *(f"{scale * times[a, b]:g}" for b in ORDER)] for a in ORDER]
    return [[corner, *(labels[b] for b in ORDER)], *rows]


def long(header="from,to,minutes", cell=lambda minutes: f"{minutes:g}", pairs=PAIRS):
    return [header.split(","), *([IDS[a], IDS[b], cell(MINUTES[a, b])] for a, b in pairs)]


def seconds(minutes):
    return f"{60 * minutes:g}"


def german(minutes):
    return f"{60 * minutes:_.1f}".replace(".", ",").replace("_", ".")


def text(rows, separator=","):
    quoted = ([f'"{cell}"' if separator in cell else cell for cell in row] for row in rows)
    return "".join(separator.join(row) + "\n" for row in quoted)


def read(content, folder):
    path = folder / "times"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Scenario(CITY, truck_minutes=path).truck_minutes


RIGHT = {
    "square": text(square()),
    "square of seconds": text(square("seconds", 60)),
    "square with a corner": text(square("from/to (min)")),
    "square in another language": text(square("Dépôt")),
    "long with points for thousands": text(long("from,to,s", german), ";"),
    "square from R": text(square()).removeprefix(","),
    "square with row numbers": text([[f"{n or ''}", *row] for n, row in enumerate(square("id"))]),
    "square by name": text(square("station", labels=NAMES)),
    "square from a spreadsheet": "Driving times\r\n\r\n"
    + text(square(labels=["7", "12.0", "a3", "2"]), ";").replace(".", ","),
    "long": text(long()),
    "long without the diagonal": text(long(pairs=[(a, b) for a, b in PAIRS if a != b])),
    "long, twice over": text(long(pairs=PAIRS * 2)),
    "long in seconds": text(long("origin_id,destination_id,duration_s", seconds)),
    "long in ms": text(long("source,target,time (ms)", lambda minutes: f"{60_000 * minutes}")),
    "long with no unit": text(long("from_id,to_id,travel_time_p50")),
    "long, with the destination first": text([[b, a, c] for a, b, c in long()]),
    "long with units in its cells": text(long("origin,dest,duration", lambda m: f"{seconds(m)}s")),
    "long as a clock": text(long("from,to,time", lambda m: f"0:{m // 1:02.0f}:{m % 1 * 60:02.0f}")),
    "long among distances": text(
        [[*row, "1234" if n else "distance_m"] for n, row in enumerate(long())], "\t"
    ),
    "long with other stations": text([*long(), ["12", "99", ""], ["99", "12", "3"]]),
    "gzip of UTF-16": gzip.compress(text(long()).encode("utf-16")),
    "JSON": json.dumps([{"from": a, "to": b, "seconds": c} for a, b, c in long(cell=seconds)[1:]]),
}


@pytest.mark.parametrize("form", RIGHT)
def test_each_form_gives_the_same_times(form, tmp_path):
    assert np.array_equal(read(RIGHT[form], tmp_path), MINUTES)


def test_parquet_keeps_its_durations(tmp_path):
    header, *rows = long("from,to,duration", lambda minutes: int(60_000 * minutes))
    frame = pl.DataFrame(rows, header, orient="row").cast({"duration": pl.Duration("ms")})
    frame.write_parquet(path := tmp_path / "times.parquet")
    assert np.array_equal(Scenario(CITY, truck_minutes=str(path)).truck_minutes, MINUTES)


def with_cell(cell):
    return text(long(cell=lambda minutes: cell if minutes == 6 else f"{minutes:g}"))


WRONG = {
    r"names no unit.*seconds.*top left cell": text(square(scale=60)),
    r"names no unit.*seconds.*'duration'": text(long("from,to,duration", seconds)),
    r"names no unit.*hours or km": text(square(scale=1 / 60)),
    "rows may be destinations": text(square("to\\from", times=MINUTES.T)),
    r"such as 1\.260": text(long("from,to,s", lambda minutes: german(minutes).removesuffix(",0"))),
    "holds distances": text(square("km")),
    "no columns of driving times": text(long("from,to,distance")),
    "2 columns of driving": text([[*row, row[2]] for row in long()]),
    "lacks 2 of the 12 pairs": text(long(pairs=[pair for pair in PAIRS if sum(pair) != 1])),
    "Each direction needs": text(long(pairs=[(a, b) for a, b in PAIRS if a < b])),
    "lacks the city's stations A3": text(long(pairs=[pair for pair in PAIRS if 2 not in pair])),
    "two different times from 12 to 007": text([*long(), ["12", "007", "7"]]),
    "no time from 12 to 007: its cell is empty": with_cell("null"),
    "'1,234' is not plainly": with_cell("1,234"),
    "'6:30' is not plainly": with_cell("6:30"),
    "from station 12 to 007 must take 0 to 1,440 minutes, not -1": with_cell("-1"),
    "names none of the city's stations": text([long()[0], ["x", "y", "3"]]),
    "neither a square table": text([row[1:] for row in square()[1:]]),
    "none down its first column": text([row[1:] for row in square()]),
    "is neither|no list of records": json.dumps({"code": "Ok", "durations": MINUTES.tolist()}),
    "is empty": "",
}


@pytest.mark.parametrize("message", WRONG)
def test_a_doubtful_file_is_refused_with_its_cause(message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(WRONG[message], tmp_path)


def test_a_stated_unit_is_believed_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="seconds"):
        assert np.array_equal(read(text(square("minutes", 60)), tmp_path), 60 * MINUTES)
