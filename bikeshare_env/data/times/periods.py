"""The range of days that a user asks for, with `--from` and `--to`."""

import calendar
import re
from datetime import date

from bikeshare_env.errors import InputError

Span = tuple[date, date]


def date_range(first: date | str | None, last: date | str | None) -> Span:
    """From the start of one day, month or year, such as 2024-06, to the end of another."""
    span = _period(first or "1990")[0], _period(last or "2099")[1]
    if span[0] > span[1]:
        raise InputError(f"--from {first} is after --to {last}")
    return span


def _period(given: date | str) -> Span:
    if isinstance(given, date):
        given = f"{given:%Y-%m-%d}"
    try:
        if match := re.fullmatch(r"(199\d|20\d\d)(?:-(\d\d?)(?:-(\d\d?))?)?", str(given).strip()):
            start = date(int(match[1]), int(match[2] or 1), int(match[3] or 1))
            end = start if match[3] else month_end(start.year, int(match[2] or 12))
            return start, end
    except ValueError:
        pass
    raise InputError(f"{given!r} is not a date such as 2024-06-01, 2024-06 or 2024")


def month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])
