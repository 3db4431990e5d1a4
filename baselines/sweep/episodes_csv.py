"""episodes.csv: a row for each episode of a sweep."""

from __future__ import annotations

import csv
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bikeshare_env import __version__
from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.evaluation.metrics import METRICS
from bikeshare_env.baselines.sweep.grid import Cell, Outline
from bikeshare_env.city import City
from bikeshare_env.errors import InputError, check_version
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.sim.settings import SETTINGS

if TYPE_CHECKING:
    import polars as pl

FORMAT_VERSION = 1
FILE_NAME = "episodes.csv"
PEAK_HOURS = [7, 8, 9, 16, 17, 18]

Row = dict[str, Any]

_FIRST_RELEASE = "1.0"


class Column(NamedTuple):
    """The type of its values, and the first release that wrote it."""

    kind: type
    added: str = _FIRST_RELEASE


_METRICS = {name: Column(int if one.whole else float, one.added) for name, one in METRICS.items()}
_SETTINGS = {name: Column(one.kind, one.since) for name, one in SETTINGS.items()}
_IN_ORDER = {
    **{name: _SETTINGS[name] for name in ("city", "day_type", "trucks", "bikes")},
    "policy": Column(str),
    "seed": Column(int),
    "status": Column(str),
    **_METRICS,
    "decision_seconds": Column(float),
    "worst_tenth_share": Column(float),
    "peak_share": Column(float),
    "burn_in": Column(int),
    **_SETTINGS,
    "city_fingerprint": Column(str),
    "error": Column(str),
    "key": Column(str),
    "release": Column(str),
    "format_version": Column(int),
    "drawn_by": Column(str, "1.2"),
}
# Each release's columns come after the last one's, so that no column ever moves.
COLUMNS = dict(sorted(_IN_ORDER.items(), key=lambda pair: [*map(int, pair[1].added.split("."))]))
# Those that say which world an episode ran in.
WORLD_COLUMNS = tuple(dict.fromkeys(["city", "burn_in", *SETTINGS, "city_fingerprint"]))
_NEEDED = [name for name, column in COLUMNS.items() if column.added == _FIRST_RELEASE]
# A spreadsheet would run a cell that starts with one of these. The last is the escape itself.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def pending_row(cell: Cell, city: City | Outline) -> Row:
    settings = cell.settings
    return settings | {
        "city": city.name,
        "city_fingerprint": city.fingerprint,
        "bikes": city.bikes if settings["bikes"] is None else settings["bikes"],
        "burn_in": cell.burn_in,
        "days": settings["days"] - cell.burn_in,
        "policy": cell.entrant.label,
        "seed": cell.seed,
        "status": "pending",
        "key": str(cell.key),
        "release": __version__,
        "format_version": FORMAT_VERSION,
        "drawn_by": cell.draw and f"{cell.draw.task}, {cell.draw.split}",
    }


def results(episode: Episode) -> Row:
    """The columns that a finished episode fills. Shares of no events are left empty."""
    values = {name: getattr(episode, name) for name in METRICS}
    row: Row = {name: round(value, 6) for name, value in values.items() if value is not None}
    if episode.events:
        by_station = np.sort(episode.events_by_station.sum(axis=1))
        worst = by_station[-math.ceil(len(by_station) / 10) :].sum()
        peak = episode.events_by_hour[PEAK_HOURS].sum()
        row["worst_tenth_share"] = round(float(worst / episode.events), 4)
        row["peak_share"] = round(float(peak / episode.events), 4)
    return row | {"status": "done", "decision_seconds": float(f"{episode.decision_seconds:.3g}")}


def write_episodes(rows: list[Row], folder: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([as_cell(row.get(name)) for name in COLUMNS] for row in rows)
    write_text(folder / FILE_NAME, text.getvalue())


def as_cell(value: Any) -> Any:
    """A value for a CSV file, in which a spreadsheet will find no formula."""
    if isinstance(value, str):
        value = value.replace("\r", "\n")  # The writer would leave a bare return unquoted.
        if not value or value.lstrip(" ").startswith(_FORMULA_STARTS):  # An empty cell is None.
            return "'" + value
    return value


def is_table(path: Path) -> bool:
    with path.open("rb") as file:
        return b"format_version" in [name.strip(b'"\r\n') for name in file.readline().split(b",")]


def read_episodes(path: PathLike) -> pl.DataFrame:
    """Read a sweep's table, given the file or its folder. docs/sweeps.md lists the columns."""
    import polars as pl

    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist: `bikeshare sweep CONFIG -o DIR` writes it")
    if not is_table(path):
        raise InputError(f"{path} is not a sweep's table, which is UTF-8 text with commas")
    try:
        table = pl.read_csv(path.read_bytes(), infer_schema=False, null_values="")
        table = table.filter(~pl.all_horizontal(pl.all().is_null()))
        if "format_version" not in table.columns or table.is_empty():
            raise InputError(f"{path} is damaged: it has no episodes")
        found = max(table["format_version"].cast(pl.Int64).fill_null(1).clip(lower_bound=1))
        check_version(path, "results format", found, [FORMAT_VERSION])
        if missing := [name for name in _NEEDED if name not in table.columns]:
            raise InputError(f"{path} lacks the columns {', '.join(missing)}")
        table = table.with_columns(_typed(name) for name in COLUMNS if name in table.columns)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0]}") from None
    _check_rows(table, path)
    return table


def with_later_settings(table: pl.DataFrame) -> pl.DataFrame:
    """The table with the defaults of the settings that its release did not have."""
    import polars as pl

    later = {name: setting for name, setting in SETTINGS.items() if name not in _NEEDED}
    for name, setting in later.items():
        default = pl.lit(setting.default, _dtype(setting.kind))
        if name not in table.columns:
            table = table.with_columns(default.alias(name))
        elif not setting.optional:  # Tables of several releases may have been joined.
            table = table.with_columns(pl.col(name).fill_null(default))
    return table


def _dtype(kind: type) -> type[pl.DataType]:
    import polars as pl

    return {str: pl.String, bool: pl.Boolean, int: pl.Int64, float: pl.Float64}[kind]


def _typed(name: str) -> pl.Expr:
    import polars as pl

    kind = COLUMNS[name].kind
    if kind is str:
        return pl.col(name).str.strip_prefix("'")
    if kind is bool:
        return pl.col(name).str.to_lowercase().replace_strict({"true": True, "false": False})
    return pl.col(name).cast(_dtype(kind))


def _check_rows(table: pl.DataFrame, path: Path) -> None:
    import polars as pl

    always = [name for name in WORLD_COLUMNS if name in _NEEDED and name not in ("city", "depot")]
    scores = [name for name in METRICS if name in _NEEDED]
    lacking = pl.any_horizontal(
        pl.col(*always, "policy", "seed", "key", "format_version").is_null()
    )
    unscored = ~pl.all_horizontal(pl.col(*scores, "decision_seconds").is_finite().fill_null(False))
    status = pl.col("status").fill_null("")
    bad = lacking | ~status.is_in(["done", "failed", "pending"]) | (status == "done") & unscored
    if len(rows := table.select(bad).to_series().arg_true()):
        raise InputError(f"{path} is damaged: row {rows[0] + 2} lacks a value or has a wrong one")
