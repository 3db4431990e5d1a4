"""The hours of service, within which empty and full minutes count."""

import re
from typing import Any

import numpy as np

from bikeshare_env.city.demand import DAY_MINUTES

# In 7.30 the point may stand for a colon, so that is refused.
_TIME = r"(\d\d?):([0-5]\d)|(\d\d?(?:\.(?!(?:[1-5]0|[0134]5)(?!\d))\d+)?)"
_SPAN = re.compile(rf"[(\[]?(?:{_TIME})(?:[-\N{{EN DASH}},]|to)(?:{_TIME})[)\]]?")


def service_span(hours: Any) -> tuple[int, int]:
    """The minutes of the day at which service starts and ends, given text or a pair of hours."""
    given = hours.tolist() if isinstance(hours, np.ndarray) else hours
    text = "-".join(map(str, given)) if isinstance(given, list | tuple) else given
    if parts := _SPAN.fullmatch("".join(str(text).split())):
        start, end = _minute(*parts.groups()[:3]), _minute(*parts.groups()[3:])
        if start % DAY_MINUTES != end and max(start, end) <= DAY_MINUTES and start != end:
            return start % DAY_MINUTES, end or DAY_MINUTES
    raise ValueError(
        f"give two different hours from 0 to 24, as in 7-22, 06:30-23:00 or 0-24, not {hours!r}"
    )


def service_text(hours: Any) -> str:
    """The one spelling that is stored. A spreadsheet would take 7-22 for a date."""
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in service_span(hours))


def _minute(hour: str | None, minute: str | None, decimal: str | None) -> int:
    return round(60 * float(decimal)) if decimal else 60 * int(hour or 0) + int(minute or 0)
