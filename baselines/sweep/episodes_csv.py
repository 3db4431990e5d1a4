"""episodes.csv: a row for each episode of a sweep."""

from __future__ import annotations

import csv
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bikeshare_env import __version__
from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.evaluation.metrics import METRICS
from bikeshare_env.baselines.sweep.grid import Cell
from bikeshare_env.city import City
from bikeshare_env.errors import InputError, check_version
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.sim import Scenario

if TYPE_CHECKING:
    import polars as pl

FORMAT_VERSION = 1
FILE_NAME = "episodes.csv"
PEAK_HOURS = [7, 8, 9, 16, 17, 18]

Row = dict[str, Any]

# The columns that say which world an episode ran in.
SETTINGS = ("city", "burn_in", *list(Scenario.model_fields)[1:], "city_fingerprint")
_FIRST_METRICS = [name for name, metric in METRICS.items() if metric.added == "1.0"]
_RESULTS = (*_FIRST_METRICS, "decision_seconds", "worst_tenth_share", "peak_share")
_LEADING = ("city", "day_type", "trucks", "bikes", "policy", "seed", "status", *_RESULTS)
_ENDING = ("error", "key", "release", "format_version")
# Release 1.0 did not write these. Its episodes had the settings' defaults.
LATER_SETTINGS = SETTINGS[SETTINGS.index("world") : -1]
OPTIONAL = [name for name in METRICS if name not in _FIRST_METRICS]
_NEEDED = tuple(n for n in dict.fromkeys(_LEADING + SETTINGS + _ENDING) if n not in LATER_SETTINGS)
_COLUMNS = (*_NEEDED, *OPTIONAL, *LATER_SETTINGS)
_TEXT = ("city", "day_type", "demand", "world", "policy", "status", "error", "key", "release")
_WHOLE = (
    *("seed", "burn_in", "bikes", "depot", "history_days"),
    *(name for name, metric in METRICS.items() if metric.whole),
)
# A spreadsheet would run a cell that starts with one of these. The last is the escape itself.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def pending_row(cell: Cell, city: City) -> Row:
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
        "key": cell.key,
        "release": __version__,
        "format_version": FORMAT_VERSION,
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
    writer.writerow(_COLUMNS)
    writer.writerows([_as_cell(row.get(name)) for name in _COLUMNS] for row in rows)
    write_text(folder / FILE_NAME, text.getvalue())


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        value = value.replace("\r", "\n")  # The writer would leave a bare return unquoted.
        return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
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
        table = table.with_columns(_typed(name) for name in _COLUMNS if name in table.columns)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0]}") from None
    _check_rows(table, path)
    return table


def with_later_settings(table: pl.DataFrame) -> pl.DataFrame:
    """The table with the defaults of the settings that its release did not have."""
    import polars as pl

    defaults = {name: Scenario.model_fields[name].default for name in LATER_SETTINGS}
    return table.with_columns(
        pl.coalesce(*([name] if name in table.columns else []), pl.lit(default)).alias(name)
        for name, default in defaults.items()
    )


def _typed(name: str) -> pl.Expr:
    import polars as pl

    if name in (*_TEXT, "city_fingerprint"):
        return pl.col(name).str.strip_prefix("'")
    setting = Scenario.model_fields.get(name)
    if setting and type(setting.default) is bool:
        return pl.col(name).str.to_lowercase().replace_strict({"true": True, "false": False})
    whole = name in (*_WHOLE, "format_version") or (setting and type(setting.default) is int)
    return pl.col(name).cast(pl.Int64 if whole else pl.Float64)


def _check_rows(table: pl.DataFrame, path: Path) -> None:
    import polars as pl

    always = [name for name in SETTINGS if name not in ("city", "depot", *LATER_SETTINGS)]
    lacking = pl.any_horizontal(
        pl.col(*always, "policy", "seed", "key", "format_version").is_null()
    )
    unscored = ~pl.all_horizontal(
        pl.col(*_FIRST_METRICS, "decision_seconds").is_finite().fill_null(False)
    )
    status = pl.col("status").fill_null("")
    bad = lacking | ~status.is_in(["done", "failed", "pending"]) | (status == "done") & unscored
    if len(rows := table.select(bad).to_series().arg_true()):
        raise InputError(f"{path} is damaged: row {rows[0] + 2} lacks a value or has a wrong one")
