"""Columns of dates and times in any usual spelling, as milliseconds.

The spelling is taken from an example and polars reads the column with it. Whatever is left is
tidied and gets the same treatment, so a file may mix spellings.
"""

import re
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl

from bikeshare_env.arrays import Ints

MINUTE = 60_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EARLIEST, _LATEST = np.array(["1990", "2100"], "datetime64[ms]").astype(np.int64).tolist()
SERIAL_OF_1970 = 25_569
_MOST_SPELLINGS = 40


class Reading(IntEnum):
    """How a cell was read."""

    NONE = 0
    LOCAL = 1
    UTC = 2
    DAY_FIRST = 3
    MONTH_FIRST = 4


@dataclass
class Times:
    """(n,) milliseconds since 1970, and the `Reading` of each."""

    ms: Ints
    reading: Ints


_DATES = {
    r"\d{4}([-/.])\d\d?\1\d\d?": r"%Y\1%m\1%d",
    r"\d\d?([-/.])\d\d?\1\d{4}": r"%d\1%m\1%Y",
    r"\d\d?([-/.])\d\d?\1\d\d": r"%d\1%m\1%y",
    r"\d\d?([-/ ]?)[A-Za-z]{3,9}\1\d{4}": r"%d\1%B\1%Y",
    r"\d\d?([-/ ]?)[A-Za-z]{3,9}\1\d\d": r"%d\1%B\1%y",
    r"[A-Za-z]{3,9} \d\d? \d{4}": "%B %d %Y",
    r"\d{4}([-/ ])[A-Za-z]{3,9}\1\d\d?": r"%Y\1%B\1%d",
    r"(?:19|20)\d{6}": "%Y%m%d",
}
_CLOCK = re.compile(
    r"(?P<gap>[ T]?)\d\d?(?P<mark>[:.]?)\d\d(?P<seconds>(?P=mark)\d\d(?P<fraction>\.\d+)?)?"
    r"(?P<half> ?[AP]M)?(?P<zone> ?(Z|[+-]\d\d(:?\d\d)?))?"
)
_TIDY = {
    r"""^['"=]+|['"]+$""": "",
    r"\s+": " ",
    r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ": "",
    r"^([A-Z]{3} \d\d?) (\d\d:\d\d:\d\d) (\d{4})": "$1 $3 $2",  # As git writes it.
    r"(:\d\d),(\d)": "$1.$2",
    r",| AT\b": "",
    r"(\d)(ST|ND|RD|TH)\b": "$1",
    r"SEPT\b": "SEP",
    r"([AP])\.? ?M\.?$": "${1}M",
    r"^(\d+[-/.]\w+[-/.]\d+[ T]\d\d?)H?( ?[AP]M)?$": "$1:00$2",  # An hour alone.
    r" ?(UTC|GMT)$": "Z",
    r" [A-Z]{2,3}T$": "",  # EST, CEST and the like name the local zone.
}


def spelling_of(example: str) -> str | None:
    """The strftime format of one cell. Dates that could go either way come out day first."""
    for pattern, template in _DATES.items():
        if not (date := re.match(pattern, example)):
            continue
        if date.end() == len(example):
            return date.expand(template)
        if clock := _CLOCK.fullmatch(example, date.end()):
            parts = [
                date.expand(template),
                clock["gap"],
                "%I" if clock["half"] else "%H",
                clock["mark"] + "%M",
                clock["mark"] + "%S" if clock["seconds"] else "",
                "%.f" if clock["fraction"] else "",
                re.sub(r"\S+", "%p", clock["half"] or ""),
                re.sub(r"\S+", "%#z", clock["zone"] or ""),
            ]
            return "".join(parts)
    return None


class TimeParser:
    """Reads one column's times batch by batch, trying first the spellings that have served best."""

    def __init__(self) -> None:
        self.served: Counter[str] = Counter()

    @property
    def dates_only(self) -> bool:
        return bool(self.served) and not any("%M" in spelling for spelling in self.served)

    @property
    def zoned(self) -> bool:
        return bool(self.served) and all("%#z" in spelling for spelling in self.served)

    def __call__(self, cells: pl.Series) -> Times:
        if isinstance(cells.dtype, pl.Datetime):
            how = Reading.UTC if cells.dtype.time_zone else Reading.LOCAL
            return _times(cells.dt.epoch("ms"), how)
        if cells.dtype.is_numeric():
            return _from_numbers(cells.cast(pl.Float64))
        cells = cells.cast(pl.String)
        if self.served:
            times = self.read(cells, self.served.most_common(1)[0][0])
        else:
            times = Times(np.zeros(len(cells), np.int64), np.zeros(len(cells), np.int8))
        left = np.flatnonzero(times.reading == Reading.NONE)
        if len(left) > cells.null_count():
            left = self.read_rest(cells.gather(left), left, times)
        if len(left) > cells.null_count():
            tidy = cells.gather(left).str.normalize("NFKC").str.strip_chars().str.to_uppercase()
            for pattern, replacement in _TIDY.items():
                tidy = tidy.str.replace_all(pattern, replacement)
            self.read_rest(tidy, left, times, every_shape=True)
        return times

    def read_rest(
        self, cells: pl.Series, at: Ints, times: Times, every_shape: bool = False
    ) -> Ints:
        """Read `cells` into `times[at]` and return the positions still unread."""
        examples = cells.drop_nulls()
        if every_shape:
            shapes = examples.str.replace_all(r"\d", "0")
            examples = examples.filter(shapes.is_first_distinct())
        else:
            examples = examples.gather_every(len(examples) // 20 + 1)
        found = dict.fromkeys(filter(None, map(spelling_of, examples.head(1000))))
        spellings = [s for first in found for s in dict.fromkeys([first, _month_first(first)])]
        spellings.sort(key=lambda spelling: -self.served[spelling])
        for spelling in [*spellings[:_MOST_SPELLINGS], None]:
            if spelling:
                read = self.read(cells, spelling)
            else:
                digits = cells.str.replace(",", ".", literal=True)
                read = _from_numbers(digits.cast(pl.Float64, strict=False))
            times.ms[at] = read.ms
            times.reading[at] = read.reading
            unread = np.flatnonzero(read.reading == Reading.NONE)
            cells = cells.gather(unread)
            at = at[unread]
        return at

    def read(self, cells: pl.Series, spelling: str) -> Times:
        # The cache pays only where many trips share a time.
        cache = "%S" not in spelling
        parsed = cells.str.to_datetime(spelling, time_unit="ms", strict=False, cache=cache)
        if re.match("%[dm].%[dm]", spelling):
            how = Reading.DAY_FIRST if spelling.startswith("%d") else Reading.MONTH_FIRST
        else:
            how = Reading.UTC if "%#z" in spelling else Reading.LOCAL
        times = _times(parsed.dt.epoch("ms"), how)
        if count := np.count_nonzero(times.reading):
            self.served[spelling] += int(count)
        return times


def _month_first(spelling: str) -> str:
    return re.sub(r"^%d(.)%m", r"%m\1%d", spelling)


def _times(ms: pl.Series, how: Reading) -> Times:
    values = ms.fill_null(0).to_numpy(writable=True)
    sound = (values >= _EARLIEST) & (values < _LATEST)
    return Times(values, sound.view(np.int8) * np.int8(how))


def _from_numbers(numbers: pl.Series) -> Times:
    """Spreadsheet serial days, which are local, or epoch seconds to nanoseconds, which are UTC."""
    values = numbers.to_numpy()
    times = Times(np.zeros(len(values), np.int64), np.zeros(len(values), np.int8))
    with np.errstate(over="ignore", invalid="ignore"):
        scales = [(np.round((values - SERIAL_OF_1970) * 86_400) * 1000, Reading.LOCAL)]
        scales += [(values * scale, Reading.UTC) for scale in (1e3, 1, 1e-3, 1e-6)]
    for ms, how in scales:
        fits = (ms >= _EARLIEST) & (ms < _LATEST)
        times.ms[fits] = ms[fits].round()
        times.reading[fits] = how
    return times
