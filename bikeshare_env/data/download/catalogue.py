"""Where operators publish their files, and which days a file's name says that it covers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

from bikeshare_env.data.times.periods import Span, month_end


@dataclass(frozen=True)
class Operator:
    """Trips are in an S3 bucket, listed at `listing` and served at `files`.

    `keys` is a pattern for their keys, and `feed` is a station list or a GBFS `gbfs.json`.
    """

    listing: str
    files: str
    prefix: str
    keys: str
    feed: str
    licence: str
    mirror: bool = False

    def mirrored_at(self, url: str) -> "Operator":
        """The same files under another address, with no other server ever asked."""
        base = url.rstrip("/") + "/"
        feed = base + self.feed.rpartition("/")[2]
        return replace(self, listing=base, files=base, feed=feed, mirror=True)


def _lyft_licence(address: str) -> str:
    return (
        f"Downloading means accepting the licence at {address}. It forbids republishing the data "
        "by itself, and identifying riders."
    )


_CITI = "https://s3.amazonaws.com/tripdata/"
_CITI_FEED = "https://gbfs.citibikenyc.com/gbfs/2.3/gbfs.json"
_CITI_LICENCE = _lyft_licence("https://citibikenyc.com/data-sharing-policy")
_DIVVY = "https://divvy-tripdata.s3.amazonaws.com/"
OPERATORS = {
    "tfl": Operator(
        "https://s3-eu-west-1.amazonaws.com/cycling.data.tfl.gov.uk/",
        "https://cycling.data.tfl.gov.uk/",
        "usage-stats/",
        r".*(journey ?data ?extract|usagestats|tripdata).*\.(csv|xlsx|zip)",
        "https://tfl.gov.uk/tfl/syndication/feeds/cycle-hire/livecyclehireupdates.xml",
        "The data is under TfL's amended Open Government Licence v2.0. Credit it as "
        '"Powered by TfL Open Data", with the Ordnance Survey and Geomni notices that TfL gives.',
    ),
    "citibike": Operator(_CITI, _CITI, "", r"\d{4}.*\.zip", _CITI_FEED, _CITI_LICENCE),
    "citibike-jc": Operator(_CITI, _CITI, "", r"JC-\d{6}.*\.zip", _CITI_FEED, _CITI_LICENCE),
    "divvy": Operator(
        _DIVVY,
        _DIVVY,
        "",
        r".*divvy.*\.zip",
        "https://gbfs.divvybikes.com/gbfs/2.3/gbfs.json",
        _lyft_licence("https://divvybikes.com/data-license-agreement"),
    ),
}

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DAY = r"(\d\d?) ?([a-z]{2,9}) ?(\d{4}|\d\d)?"


def span_of(key: str) -> Span | None:
    """The first and last day in a file, by its name."""
    name = key.rpartition("/")[2].casefold()
    try:
        if match := re.search(rf"extract[ _-]*{_DAY} ?- ?{_DAY}", name):
            last = _day(*match.groups()[3:])
            first = _day(match[1], match[2], match[3] or str(last.year))
            if first > last:
                first = first.replace(year=last.year - 1)
            return first, last
        if match := re.search(r"(?<!\d)(20\d\d)(\d\d)?(?!\d)", name):
            quarters = [int(quarter) for quarter in re.findall(r"q([1-4])", name)] or [1, 4]
            months = [int(match[2])] if match[2] else [3 * quarters[0] - 2, 3 * quarters[-1]]
            if "extract" not in name:
                return date(int(match[1]), months[0], 1), month_end(int(match[1]), months[-1])
    except ValueError:
        pass
    return None


def _day(day: str, month: str, year: str | None) -> date:
    (number,) = (n for n, name in enumerate(_MONTHS, 1) if name.startswith(month[:3]))
    return date(2000 + int(year or "") % 100, number, int(day))


def days_of(span: Span) -> set[date]:
    return {span[0] + timedelta(n) for n in range((span[1] - span[0]).days + 1)}


def choose(keys: Iterable[str], wanted: Span) -> tuple[list[str], set[date]]:
    """The keys to fetch, in order of date, and the wanted days that none has.

    Short files are preferred, and a year's archive is taken only for days that they lack.
    """
    spans = {key: span for key in sorted(keys) if (span := span_of(key))}
    missing = days_of(wanted)
    chosen: list[str] = []
    for key in sorted(spans, key=lambda key: spans[key][1] - spans[key][0]):
        if missing & (days := days_of(spans[key])):
            missing -= days
            chosen = [other for other in chosen if not days_of(spans[other]) <= days] + [key]
    return sorted(chosen, key=spans.__getitem__), missing
