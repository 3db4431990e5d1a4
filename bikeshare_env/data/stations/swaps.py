"""Lists whose coordinates are swapped or lack a minus sign, as the positions in the trips show."""

from collections.abc import Sequence

from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.mentions import Mention
from bikeshare_env.data.stations.positions import (
    ELSEWHERE_KM,
    Position,
    beyond,
    centre_of,
    europe_if_swapped,
    km_between,
    within,
)
from bikeshare_env.data.times.zones import timezone_at
from bikeshare_env.wording import count


def mend_swaps(stations: Sequence[Station], mentions: Sequence[Mention], log: Log) -> None:
    """Exchange listed coordinates in place, where it is plain that the trips have them right."""
    agreed = []
    swapped: dict[Station, Position] = {}
    unsigned: dict[Station, Position] = {}
    for station, listed, seen in _both_positions(stations, mentions):
        if not beyond(ELSEWHERE_KM, listed, seen):
            agreed.append(listed)
        elif within(ELSEWHERE_KM, listed[::-1], seen):
            swapped[station] = listed
        elif within(ELSEWHERE_KM, signed := _signed_like(seen, listed), seen):
            unsigned[station] = signed
    _restore_signs(stations, unsigned, bool(agreed), log)
    if not (centre := centre_of([*swapped.values()])):
        return
    if town := centre_of(agreed):
        wrong = [
            s for s, at in swapped.items() if km_between(at[::-1], town) < km_between(at, town)
        ]
    elif europe_if_swapped(centre):
        wrong = [s for s in stations if s.listed and within(100, s.position, centre)]
    else:
        wrong = []
        log.warn(
            "latitude and longitude are swapped in the list or in the trips. The list was "
            f"believed, which puts the city in {timezone_at(*centre)}; if it is in "
            f"{timezone_at(*centre[::-1])}, exchange them with --column lat=HEADER and lon=HEADER"
        )
    for station in wrong:
        station.position = station.position and station.position[::-1]
    if wrong:
        log.warn(
            f"the trips show that the list has latitude and longitude swapped at "
            f"{count(len(wrong), 'station')}, so they were exchanged: {some(s.id for s in wrong)}"
        )


def _signed_like(seen: Position, listed: Position) -> Position:
    """Minus signs get lost, but are not gained."""
    lat, lon = (-abs(own) if other < 0 else own for own, other in zip(listed, seen, strict=True))
    return lat, lon


def _restore_signs(
    stations: Sequence[Station], signed: dict[Station, Position], some_agree: bool, log: Log
) -> None:
    if not (centre := centre_of([*signed.values()])):
        return
    if not some_agree:  # Then those that no trip places have lost theirs too.
        listed = {s: _signed_like(centre, s.position) for s in stations if s.listed and s.position}
        signed |= {s: at for s, at in listed.items() if within(100, at, centre)}
    for station, position in signed.items():
        station.position = position
    log.warn(
        f"the trips show that the list lacks a minus sign at {count(len(signed), 'station')}, so "
        f"it was put back: {some(station.id for station in signed)}"
    )


def _both_positions(
    stations: Sequence[Station], mentions: Sequence[Mention]
) -> list[tuple[Station, Position, Position]]:
    """Listed stations, each with its position and one that trips give under its id or name."""
    placed = [(mention, mention.position) for mention in mentions if mention.position]
    if not placed:
        return []
    known: dict[str, tuple[Station, Position]] = {}
    for station in stations:
        if station.listed and station.position:
            keys = [*map(id_key, station.ids + station.short_names), *map(name_key, station.names)]
            known |= dict.fromkeys(keys, (station, station.position))
    return [
        (*known[key], seen)
        for mention, seen in placed
        for key in (id_key(mention.id or ""), name_key(mention.name or ""))
        if key in known
    ]
