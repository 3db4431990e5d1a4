"""Trips that are published more than once.

A trip is a repeat if an earlier one has its id and began in the same minute at the same station, so
ids that restart in each file do no harm. Equal rows without ids are people riding together, and
stay, unless a file is by its name and its rows a copy or a part of another.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.log import Log, some
from bikeshare_env.wording import count

_NO_ID = ["", "NULL", "null", "\\N", "NA", "N/A", "n/a", "NaN", "nan", "None", "-"]
_ROUNDED = r"^[0-9]([.,][0-9]{1,8}[eE]|[eE]\+)"  # A spreadsheet's 1.71E+12.
_MOST_STARTS_OF_AN_ID = 4
_CHUNK = 1 << 14  # Rows that stay in the processor's cache.
_MIX = np.uint64(0x9E3779B97F4A7C15)


def trip_keys(ids: pl.Series) -> Ints:
    """(n,) a hash of each id, the same for 12, "12" and "12.0", and 0 where there is none.

    An id that has been rounded is none, as many trips share it.
    """
    numbers = ids.cast(pl.Int64, strict=False) if ids.dtype.is_numeric() else None
    if numbers is None:
        ids = ids.cast(pl.String)
        numbers = ids.cast(pl.Int64, strict=False)
    keys = numbers.hash()
    head = numbers.head(1000)
    if ((head % 1000 == 0) & (head > 10**6)).fill_null(False).all():  # As in 1710000000000.
        return np.zeros(len(ids), np.uint64)
    if numbers.null_count():
        ids = ids.cast(pl.String).str.strip_chars()
        numbers = numbers.fill_null(ids.str.strip_suffix(".0").cast(pl.Int64, strict=False))
        keys = numbers.hash().zip_with(numbers.is_not_null(), ids.hash())
        if (ids.str.len_bytes().fill_null(0) < 16).any():  # Longer ones are neither.
            sound = ~ids.is_in(_NO_ID) & ~ids.str.contains(_ROUNDED)
            keys *= sound.fill_null(False).cast(pl.UInt64)
    return keys.to_numpy()


def without_shared(key: Ints, start: Ints) -> Ints:
    """(n,) keys, with 0 for any that trips at many times share: a placeholder, or a rounded id."""
    rows = pl.DataFrame({"key": key, "start": start})
    shared = (pl.col("key") != 0) & (pl.col("start").n_unique().over("key") > _MOST_STARTS_OF_AN_ID)
    sample = pl.concat([rows.head(1000), rows.gather_every(len(rows) // 1000 + 1), rows.tail(1000)])
    if not sample.select(shared.any()).item():
        return key
    return np.where(rows.select(shared).to_series().to_numpy(), np.uint64(0), key)


def fingerprints(key: Ints, minute: Ints, origin: Ints, *contents: Ints) -> Ints:
    """(n,) hashes that are odd for a trip's id and start, and even for its contents without id."""
    hashed = np.empty_like(key)
    for first in range(0, len(key), _CHUNK):
        rows = slice(first, first + _CHUNK)
        with_id = _mix(_mix(key[rows], minute[rows]), origin[rows])
        without = with_id
        for column in contents:
            without = _mix(without, column[rows])
        hashed[rows] = np.where(key[rows] != 0, with_id | np.uint64(1), without & ~np.uint64(1))
    return hashed


def _mix(hashed: Ints, column: Ints) -> Ints:
    mixed: Ints = (hashed ^ column.astype(np.uint64)) * _MIX
    mixed ^= mixed >> np.uint64(29)
    return mixed


def find_repeats(hashed: Ints, sizes: Sequence[int], sources: Sequence[Source], log: Log) -> Bools:
    """(n,) which trips to drop, given their fingerprints and how many each source gave."""
    drop = np.zeros(len(hashed), bool)
    ordered = pl.Series(hashed).sort().to_numpy()  # On all cores, unlike NumPy's.
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(twice):
        return drop
    rows = np.flatnonzero(pl.Series(hashed).is_in(pl.Series(twice).implode()).to_numpy())
    file = np.searchsorted(np.cumsum(sizes), rows, side="right")
    shared = pl.DataFrame({"row": rows, "file": file, "hash": hashed[rows]})
    with_id = shared.filter(pl.col("hash") % 2 == 1)
    drop[with_id.filter(~pl.col("hash").is_first_distinct())["row"]] = True
    log.drop("repeated trip id", drop.sum())

    anonymous = shared.filter(pl.col("hash") % 2 == 0)
    by_file = {int(key[0]): rows for key, rows in anonymous.group_by("file", maintain_order=True)}
    for part in sorted(by_file, reverse=True):
        for whole in by_file:
            if whole != part and _named_as_part(sources[part], sources[whole]):
                copies = by_file[part].join(by_file[whole], "hash", how="semi")
                if len(copies) >= 0.99 * sizes[part]:
                    drop[copies["row"]] = True
                    log.drop("copy of another file", len(copies))
                    del by_file[part]
                    break
    if by_file:
        _warn_of_equal_rows(pl.concat(by_file.values()), sizes, sources, log)
    return drop


def _named_as_part(part: Source, whole: Source) -> bool:
    return whole.stem in (part.stem, re.sub(r"_\d\d?$", "", part.stem))


def _warn_of_equal_rows(
    rows: pl.DataFrame, sizes: Sequence[int], sources: Sequence[Source], log: Log
) -> None:
    later = rows.with_columns(first=pl.col("file").first().over("hash"))
    later = later.filter(~pl.col("hash").is_first_distinct())
    across = later.filter(pl.col("file") != pl.col("first"))
    if len(across):
        labels = some(sources[file].label for file in across["file"].unique().sort())
        log.warnings.append(
            f"kept {count(len(across), 'trip')} without an id that an earlier file also has; "
            f"if these files overlap, demand is too high: {labels}"
        )
    within = later.filter(pl.col("file") == pl.col("first"))["file"].value_counts().sort("file")
    for file, equal in within.iter_rows():
        if equal >= 0.45 * sizes[file]:
            log.warnings.append(
                f"{sources[file].label}: kept {count(equal, 'trip')} without an id that equal "
                "an earlier one; if the file holds every row twice, demand is doubled"
            )
