"""Coordinates: their spellings, which of the two is the latitude, and distances."""

import math
import re
from collections.abc import Sequence
from statistics import median, median_high

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.data.files.cells import number_of, text_of
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.times.zones import timezone_at
from bikeshare_env.wording import count

Position = tuple[float, float]  # Latitude and longitude.

SAME_SPOT_KM = 0.03
SAME_PLACE_KM = 0.15  # For records that share a name too.
NEXT_STATION_KM = 0.3
ELSEWHERE_KM = 1  # Stations are moved round the corner, but no farther.
FARTHEST_KM = 300  # From the middle of a city.

_SEXAGESIMAL = re.compile(
    r"([NSEW-]?) ?([\d.,]+) ?[°º]? ?(?:([\d.,]+) ?['\u2032] ?)?"
    r"(?:([\d.,]+) ?[\"'\u2033]+ ?)?([NSEW]?)"
)
_IN_THOUSANDS = re.compile(r"-?\d{1,3}([.,' ])\d{3}(\1\d{3})+")


def degrees_of(cell: object) -> float | None:
    """A number, or a coordinate such as 73.99 W or 48°08'21.4"N."""
    if (number := number_of(cell)) is not None:
        return number
    parts = _SEXAGESIMAL.fullmatch(text_of(cell) or "")
    if not parts or (whole := number_of(parts[2])) is None:
        return None
    degrees = whole + (number_of(parts[3]) or 0) / 60 + (number_of(parts[4]) or 0) / 3600
    return -degrees if (parts[1] or parts[5]) in ("S", "W", "-") else degrees


def km_between(a: Position, b: Position) -> float:
    east = ((a[1] - b[1] + 180) % 360 - 180) * math.cos(math.radians(a[0]))
    return 111.195 * math.hypot(a[0] - b[0], east)


def km_from(a: Position, others: Floats) -> Floats:
    """`km_between` for (n, 2) others."""
    east = ((a[1] - others[:, 1] + 180) % 360 - 180) * math.cos(math.radians(a[0]))
    km: Floats = 111.195 * np.hypot(a[0] - others[:, 0], east)
    return km


def within(km: float, a: Position | None, b: Position | None) -> bool:
    return bool(a and b and km_between(a, b) <= km)


def beyond(km: float, a: Position | None, b: Position | None) -> bool:
    return bool(a and b and km_between(a, b) > km)


def middle_of(places: Sequence[Position]) -> Position | None:
    """The median position, as some operators give the bike's own noisy one."""
    if not places:
        return None
    lat, lon = map(median, zip(*places, strict=True))
    return lat, lon


def centre_of(places: Sequence[Position]) -> Position | None:
    """The place nearest the middle, which may itself lie between two cities or in a bay."""
    middle = middle_of(places)
    return middle and places[int(km_from(middle, np.array(places)).argmin())]


def on_land(place: Position | None) -> bool:
    """Whether a city could be here: not at sea, and not near a pole."""
    return bool(place and -56 < place[0] < 72 and abs(place[1]) <= 180 and timezone_at(*place))


def are_swapped(label: str, places: Sequence[Position], log: Log) -> bool:
    """Whether a file's positions make sense only with latitude and longitude exchanged."""
    centre = centre_of(places)
    if centre is None:
        return False
    if on_land(centre):
        if zone := europe_if_swapped(centre):
            log.warn(
                f"{label}: the stations lie in {timezone_at(*centre)}; if they belong in {zone}, "
                "latitude and longitude are swapped, and --column names the right ones"
            )
        return False
    if swapped := on_land(centre[::-1]) or abs(centre[0]) > 90 >= abs(centre[1]):
        log.warn(f"{label}: latitude and longitude look swapped, so they were exchanged")
    else:
        log.warn(f"{label}: the stations lie at sea or near a pole, around {some(centre)}")
    return swapped


def europe_if_swapped(place: Position) -> str | None:
    """Its zone. Turned round, Europe lies in Arabia or East Africa, which have few such systems."""
    zone = timezone_at(*place[::-1]) if abs(place[0]) < 22 and on_land(place[::-1]) else None
    return zone if zone and zone.startswith("Europe/") else None


def read_positions(
    label: str, lat: Sequence[object], lon: Sequence[object], log: Log
) -> list[Position | None]:
    """The position in each row of a list, or None."""
    pairs = _pairs([*map(degrees_of, lat)], [*map(degrees_of, lon)])
    if not all(pairs) and any(
        _IN_THOUSANDS.fullmatch(text_of(cell) or "") for cell in (*lat, *lon)
    ):
        mended = _with_decimal_points(lat, lon)
        if centre := centre_of([*filter(None, mended)]):
            pairs = [old or new for old, new in zip(pairs, mended, strict=True)]
            log.warn(
                f"{label}: coordinates have thousands marks in place of a decimal point, and were "
                f"read as degrees around {centre[0]:.2f}, {centre[1]:.2f} ({timezone_at(*centre)})"
            )
    if are_swapped(label, [*filter(None, pairs)], log):
        pairs = [pair and pair[::-1] for pair in pairs]
    _turn_strays(label, pairs, log)
    pairs = [pair if pair and abs(pair[0]) <= 90 else None for pair in pairs]
    example = next((cell for cell in lat if text_of(cell) and number_of(cell) != 0), None)
    if example and not any(pairs):
        log.hints.append(f"The coordinates in {label}, such as {some([example])}, are not degrees")
    return pairs


def _pairs(first: Sequence[float | None], second: Sequence[float | None]) -> list[Position | None]:
    return [
        (a, b) if a is not None and b is not None and 0 < max(abs(a), abs(b)) <= 180 else None
        for a, b in zip(first, second, strict=True)
    ]


def _turn_strays(label: str, pairs: list[Position | None], log: Log) -> None:
    """Exchange, in place, the coordinates of far stations that this brings into the city."""
    centre = centre_of([*filter(None, pairs)])
    turned = 0
    for at, pair in enumerate(pairs):
        if pair and beyond(FARTHEST_KM, centre, pair) and within(30, centre, pair[::-1]):
            pairs[at] = pair[::-1]
            turned = turned + 1
    if turned:
        log.warn(f"{label}: exchanged a swapped latitude and longitude in {count(turned, 'row')}")


def _with_decimal_points(lat: Sequence[object], lon: Sequence[object]) -> list[Position | None]:
    """48.139.269 as 48.139269, with the fewest decimals that put the stations on land."""
    digits = [[_digits_of(cell) for cell in cells] for cells in (lat, lon)]
    for decimals in range(4, 16):
        pairs = _pairs(*(_scaled(column, decimals) for column in digits))
        if on_land(centre_of([*filter(None, pairs)])):
            return pairs
    return []


def _digits_of(cell: object) -> int | None:
    text = re.sub(r"[.,' ]", "", text_of(cell) or "")
    return int(text) if re.fullmatch(r"-?\d{1,20}", text) else None


def _scaled(digits: list[int | None], decimals: int) -> list[float | None]:
    """One that lost a last 0, as 4.813.927 has, takes its size from the others."""
    usual = median_high([abs(number) for number in digits if number] or [1])
    if usual < 10**decimals:  # Near Greenwich or the equator, sizes do differ.
        return [number and number / 10**decimals for number in digits]
    return [n and n / 10 ** (decimals - round(math.log10(usual / abs(n)))) for n in digits]
