"""What a status's columns say of bikes and of being open, and which of them go unused."""

import re
from dataclasses import replace

import polars as pl

from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import column_or_nulls, flag_of, numbers_of, state_of, text_of
from bikeshare_env.data.files.series import BIKE_TYPES, BIKES, DOCKS, SERIES
from bikeshare_env.data.files.vehicle_types import ebikes_in
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.kinds import Types
from bikeshare_env.data.log import Log, some

_STATES = ("status_installed", "status_renting", "status_state", "status_shut")
# Headers, in lower case without punctuation, that are usual in feeds and that no fit needs.
_NEEDLESS = re.compile(
    "returning|charging|virtual|valet|banking|bonus|payment|kiosk$|keys$|temporary|^last|^ttl$"
    "|scooter|^(is)?(empty|full)$|vehicle(types|docks)available|^(?!.*stat(e|us)).*(ids?|name|list|type)$"
)
_LIKE_A_STATE = re.compile("stat(e|us)|activ|operat|servic|open|clos|lock|maint|renting|install")
_LIKE_DOCKS = re.compile(f"{DOCKS}|capac|empty|vacan|park")
_LIKE_BIKES = re.compile(f"{BIKES}|avail|free|disabled|broken|count$|^num")
_ANY_WORD = re.compile("(?!unnamed|index|row|year|month|week|day|hour|min|sec)^[a-z]")
_FEWEST_EMPTY = 3


def with_spares(table: Table, log: Log) -> Table:
    """Name the unused columns that may matter. Any that may be a state is read, as `spare N`."""
    unused = [
        at
        for at, name in enumerate(table.header)
        if at not in table.columns.values() and not _NEEDLESS.search(plain(name))
    ]
    states = [at for at in unused if _may_be_state(table, at)]
    docks = [at for at in unused if at not in states and _is_count(table, at, _LIKE_DOCKS)]
    bikes = [at for at in unused if at not in states + docks and _is_count(table, at, _LIKE_BIKES)]
    if table.columns.keys().isdisjoint(("status_free_docks", "status_docks")):
        others = [at for at in unused if at not in states + docks + bikes and _sample(table, at)]
        docks += [at for at in others if _is_count(table, at, _ANY_WORD)]

    def named(positions: list[int]) -> str:
        return some(repr(table.header[at]) for at in positions)

    if states or docks or bikes:
        log.note(f"these columns of the status were not used: {named(states + docks + bikes)}")
    if "status_free_docks" not in table.columns and docks + bikes:
        log.warn(
            f"the status has no known column of free docks, and {named(docks + bikes)} went "
            "unused; if that has them, name it with --column status_free_docks=HEADER"
        )
    if bikes and not re.fullmatch(_TOTAL, plain(_header(table, "status_bikes"))):
        log.warn(
            f"the status has no known total of bikes, and {named(bikes)} went unused; name each "
            f"type with --column MEANING=HEADER, as {', '.join(BIKE_TYPES)}"
        )
    return replace(table, columns=table.columns | {f"spare {at}": at for at in states})


_TOTAL = f".*({SERIES['status']['status_bikes'].replace(' ', '|')})"


def _header(table: Table, meaning: str) -> str:
    return table.header[table.columns[meaning]] if meaning in table.columns else ""


def _sample(table: Table, at: int) -> list[str]:
    return [text for row in table.sample[:20] if at < len(row) and (text := text_of(row[at]))]


def _may_be_state(table: Table, at: int) -> bool:
    cells = _sample(table, at)
    name = plain(table.header[at])
    if all(cell.isdigit() for cell in cells) and _LIKE_BIKES.search(name):
        return False
    flags = bool(cells) and all(flag_of(cell) is not None for cell in cells)
    return flags or bool(_LIKE_A_STATE.search(name))


def _is_count(table: Table, at: int, like: re.Pattern[str]) -> bool:
    whole = all(re.fullmatch(r"\d{1,4}(\.0)?", cell) for cell in _sample(table, at))
    return whole and bool(like.search(plain(table.header[at])))


def with_ebikes(
    table: Table, rows: pl.DataFrame, types: Types, log: Log
) -> tuple[Table, pl.DataFrame]:
    """A column of counts by type becomes one of e-bikes."""
    if "status_by_type" not in rows.columns:
        return table, rows
    cells = rows["status_by_type"].cast(pl.String)
    cells = cells.set(~cells.str.contains(r"[\[{]").fill_null(False), None)  # Not a bare number
    ebikes = numbers_of(cells, lambda cell: ebikes_in(cell, types, log))
    columns = table.columns | {"status_electric": table.columns["status_by_type"]}
    return replace(table, columns=columns), rows.with_columns(status_electric=ebikes)


def ebikes_among(bikes: pl.Series, rows: pl.DataFrame) -> pl.Series:
    """As a column has them, or else those that are of no other type."""
    classic, electric, cargo = (numbers_of(column_or_nulls(rows, name)) for name in BIKE_TYPES)
    return electric if "status_electric" in rows.columns else bikes - classic - cargo.fill_null(0)


def bikes_in(table: Table, rows: pl.DataFrame, log: Log) -> pl.Series:
    """The bikes that can be hired: the total, or else the sum of the types."""
    total = numbers_of(column_or_nulls(rows, "status_bikes"))
    types = pl.DataFrame([numbers_of(rows[name]) for name in BIKE_TYPES if name in rows.columns])
    if not types.width:
        return total
    summed = types.sum_horizontal().set(types.max_horizontal().is_null(), None)
    header = _header(table, "status_bikes")
    names = some(repr(_header(table, name)) for name in types.columns)
    if not header:
        log.note(f"the status has no total of bikes, so they are the sum of {names}")
        return summed
    of_a_type = any(re.fullmatch(SERIES["status"][name], plain(header)) for name in BIKE_TYPES)
    if "status_mechanical" in types.columns and total.equals(types["status_mechanical"]):
        return summed  # The total is only of the classic ones, or there are no others.
    if of_a_type or _lacks_types(rows, total, summed):
        log.warn(f"the status's {header!r} is not all of its bikes, so {names} were added to it")
        return total + summed.fill_null(0)
    return total


def _lacks_types(rows: pl.DataFrame, total: pl.Series, types: pl.Series) -> bool:
    """Whether the types often exceed the total, or the docks add up only with them."""
    if not (types > 1).any():  # It may be a flag.
        return False
    if (types > total).sum() > len(rows) / 20:
        return True
    docks = total + numbers_of(column_or_nulls(rows, "status_free_docks"))
    station = rows["status_station" if "status_station" in rows.columns else "status_name"]
    both = pl.DataFrame({"station": station, "without": docks, "with": docks + types})
    unusual = both.group_by("station").agg((pl.all() != pl.all().median()).sum())
    return bool(4 * unusual["with"].sum() < unusual["without"].sum())


def renting_in(table: Table, rows: pl.DataFrame, bikes: pl.Series, log: Log) -> pl.Series:
    """Whether no column says that the station is shut."""
    renting = pl.repeat(True, len(rows), eager=True)
    unread = {}
    for meaning in rows.columns:
        if meaning not in _STATES and not meaning.startswith("spare"):
            continue
        cells = rows[meaning]
        states = {cell: _is_open(cell, meaning) for cell in cells.drop_nulls().unique()}
        shut = _among(cells, [cell for cell in states if states[cell] is False])
        # A code of 0 may mean that all is well.
        if meaning in _STATES[2:] and (shut & (bikes > 0)).sum() > len(rows) / 2:
            log.warn(
                f"the status's {_header(table, meaning)!r} would make most stations shut, so it "
                "was not used; --column status_renting=HEADER or status_shut=HEADER says what 1 is"
            )
            continue
        renting &= ~shut
        if len(states) > 1:
            unread[meaning] = [cell for cell in states if states[cell] is None]
    for meaning, values in unread.items():
        if values:
            _warn_if_empty(_header(table, meaning), rows[meaning], values, bikes, renting, log)
    return renting


def _among(cells: pl.Series, values: list[object]) -> pl.Series:
    return cells.is_in(pl.Series(values, dtype=cells.dtype).implode()).fill_null(False)


def _is_open(cell: object, meaning: str) -> bool | None:
    if meaning not in _STATES:
        return None
    if (flag := flag_of(cell)) is None:
        return state_of(cell)
    return flag != (meaning == "status_shut")


def _warn_if_empty(
    header: str,
    cells: pl.Series,
    unread: list[object],
    bikes: pl.Series,
    renting: pl.Series,
    log: Log,
) -> None:
    """Name the unread values that go with having no bikes, as being shut does."""
    rows = pl.DataFrame({"cell": cells, "empty": bikes == 0})
    rows = rows.filter(renting & _among(cells, unread))
    values = rows.group_by("cell").agg(pl.col("empty").sum(), pl.len()).sort("cell")
    values = values.filter(pl.col("empty") >= _FEWEST_EMPTY, pl.col("empty") > 0.8 * pl.col("len"))
    if len(values):
        log.warn(
            f"stations have no bikes while the status's {header!r} is {some(values['cell'])}, and "
            "count as empty. If they were shut, that invents demand: write open or closed there, "
            "and name it with --column status_state=HEADER, or status_shut=HEADER if 1 is shut"
        )
