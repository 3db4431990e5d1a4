"""A column of ride lengths: its spelling, its unit, and when to prefer it to the clock."""

import re

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.files.cells import number_of, text_of
from bikeshare_env.data.files.words import unit_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.times.spellings import DAY, HOUR, MINUTE

# The minutes in each unit, and the least that a typical ride measures in it.
_UNITS = {
    "milliseconds": (1 / MINUTE, 30_000),
    "seconds": (1 / 60, 100),
    "minutes": (1.0, 1),
    "hours": (60.0, 0.05),
    "days": (1440.0, 0),
}
# How the words for units begin, and their seconds. The first that fits holds.
_WORDS = {
    "ms|milli": 0.001,
    "h|st|u|or|godz|t[iu]|ч|時|时|小|시": 3600,
    "d|j|t|д|天|日|일": 86_400,
    "m|м|分|분|'": 60,
    's|с|秒|초|"': 1,  # noqa: RUF001
}
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d]+|['\"]|$)\.?(?:,| and|\s)*")
_CLOCK = re.compile(r"(?:1899\S+ |(\d+)(?:[.:]| ?d\w*,? ))?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_PAIR = re.compile(r"(\d+):(\d\d(?:\.\d+)?)")


def seconds_of(text: str) -> float | None:
    """The length in 0:14:05, 14m 5s, 1 hour 2 minutes or PT14M5S."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (number_of(part) or 0 for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    text = re.sub(r"^pt?", "", text.casefold()).replace("''", '"')
    total = 0.0
    unit = None
    for number, word in _PART.findall(text):
        if word:
            unit = next((s for start, s in _WORDS.items() if re.match(start, word)), None)
        elif unit:  # The 05 of 1h05.
            unit /= 60
        if unit is None:
            return None
        total += unit * (number_of(number) or 0)
    return None if unit is None or _PART.sub("", text) else total


def _read(cell: str) -> tuple[float | None, bool]:
    """A cell's number, and whether that is in seconds or in a unit still to be found."""
    text = re.sub(r",(\d{3})\b", r"\1", text_of(cell) or "")[:100]
    if pair := _PAIR.fullmatch(text):  # 14:05 may be minutes and seconds, or hours and minutes.
        return 60 * float(pair[1]) + float(pair[2]), False
    number = number_of(text)
    return (seconds_of(text), True) if number is None else (number, False)


class Durations:
    """Gathers a column batch by batch. Cells that spell their unit are kept apart from the rest."""

    def __init__(self, label: str, header: str, log: Log) -> None:
        self.label = label
        self.unit = unit_of(header)
        self.log = log
        self.numbers: list[Floats] = []
        self.spelt: list[Bools] = []

    def add(self, cells: pl.Series) -> None:
        spelt = np.full(len(cells), isinstance(cells.dtype, pl.Duration))
        if isinstance(cells.dtype, pl.Duration):
            cells = cells.dt.total_seconds()
        elif not cells.dtype.is_numeric():
            cells = cells.cast(pl.String)
        numbers = cells.cast(pl.Float64, strict=False)
        if numbers.null_count() > cells.null_count():
            odd = cells.filter(numbers.is_null()).drop_nulls().unique()
            values, in_seconds = zip(*map(_read, odd), strict=True)
            known = pl.Series(values, dtype=pl.Float64)
            numbers = numbers.fill_null(cells.replace_strict(odd, known, default=None))
            spelt = cells.replace_strict(odd, pl.Series(in_seconds), default=False).to_numpy()
            if odd.str.contains(r"^\s*\d+:\d\d\s*$").sum() > len(odd) / 2:
                self.unit = None  # "Minutes" would be said of 14:05 and of 0:14 alike.
        self.numbers.append(numbers.clip(-1e12, 1e12).cast(pl.Float32).to_numpy())
        self.spelt.append(spelt)

    def minutes(self, by_clock: Floats | None) -> Floats:
        """(n,) minutes, or NaN. The clock tells the unit, or else the header or the size."""
        numbers = np.concatenate(self.numbers)
        spelt = np.concatenate(self.spelt)
        sample = slice(None, None, len(numbers) // 10_000 + 1)
        bare = (numbers[sample] > 0) & ~spelt[sample]
        stated = numbers[sample][bare]
        unit = self.unit
        if bare.any() and by_clock is not None:
            unit = _unit_by_clock(stated, by_clock[sample][bare]) or unit
        if bare.any() and unit is None:
            unit = next(u for u, (_, least) in _UNITS.items() if np.median(stated) >= least)
            self.log.note(f"{self.label}: durations taken to be in {unit}, from their size")
        minutes: Floats = numbers / np.float32(1 / _UNITS[unit or "seconds"][0])
        minutes[spelt] = numbers[spelt] / np.float32(60)
        return minutes.clip(-1e7, 1e7, out=minutes)


def _unit_by_clock(stated: Floats, by_clock: Floats) -> str | None:
    # By sums, as on a rounded clock most rides may take no time.
    usual = (by_clock >= 0) & (by_clock <= 240) & (stated <= np.quantile(stated, 0.95))
    if not by_clock[usual].any():
        return None
    ratio = by_clock[usual].sum() / stated[usual].sum()
    return min(_UNITS, key=lambda unit: abs(np.log(_UNITS[unit][0] / ratio)))


def reconcile(start: Ints, by_clock: Floats, stated: Floats, slack: int, rest: Floats) -> Floats:
    """(n,) the stated minutes where they are finer than the clock or explain a lost hour.

    Rounding may put the clock out by `slack` minutes. Other rows take theirs from `rest`.
    """
    gap = np.abs(by_clock - stated)
    to_the_minute = np.mean(by_clock[:: len(start) // 10_000 + 1] % 1 == 0) > 0.9
    tolerance = slack + 1 if slack or to_the_minute else 0
    minutes = np.where(gap < tolerance, stated, rest)
    hour_off = np.flatnonzero(np.abs(gap - 60) < 1.5)
    at_night = hour_off[(start[hour_off] + 3 * HOUR) % DAY < 7 * HOUR]
    minutes[at_night] = stated[at_night]
    return minutes
