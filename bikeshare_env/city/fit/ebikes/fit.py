"""A city's mix of bikes, its customers' tastes, its e-bikes' speed and its chargers."""

from dataclasses import asdict, replace

import numpy as np

from bikeshare_env.city.city import City
from bikeshare_env.city.electric import TIME_FACTORS, USUAL_BROKEN_SHARE, Electric
from bikeshare_env.city.fit.ebikes.tastes import ByStock, Tastes
from bikeshare_env.city.fit.evidence import Evidence
from bikeshare_env.city.fit.fit_report import ElectricReport
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.recorded_fills import hourly
from bikeshare_env.data.kinds import CLASSIC, ELECTRIC, UNTOLD
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.status.reports import UNKNOWN, Reports
from bikeshare_env.data.trips.history import Trips

MOSTLY_TOLD = 0.9  # Of the trips. With fewer kinds known, they cannot carry counts by kind forward.
_USE = 2  # An e-bike's rides over a classic bike's, as in Jersey City in July 2025
_MOST_USE = 20
_FEWEST_COMPARED = 25  # As 50 rides of each kind between one pair of stations
_SHOWN_BY_FILES = ("ebike_share", *Tastes._fields[:3], "ebike_time_factor")
_NEVER_SHOWN = ("drain_per_km", "flat_charge", "swap_minutes", "truck_batteries", "charge_hours")


def with_ebikes(
    city: City,
    evidence: Evidence,
    trips: Trips,
    days: Calendar,
    reports: Reports | None,
    listed: float | None,
    restore: bool,
) -> tuple[City, ElectricReport | None]:
    """`trips` and `reports` are those of `days`, and `listed` is the lists' `listed_share`."""
    charging = [station.charging for station in evidence.stations]
    if any(flag is not None for flag in charging):
        city = replace(city, chargers=np.array(charging, bool))
    told = trips.electric[trips.electric != UNTOLD]
    rides = _share((told == ELECTRIC).sum(), len(told))
    recorded = _recorded_share(reports, days, city.stations) if reports else None
    if rides and recorded is not None and _contradict(rides, recorded):
        evidence.log.warn(
            f"e-bikes make {rides:.0%} of the rides but {recorded:.0%} of the status's bikes, so "
            "its counts by kind are not used"
        )
        reports = recorded = None
    available = recorded or listed
    if not rides and not available:
        return city, None

    flat = max((city.broken_share or 0) - USUAL_BROKEN_SHARE, 0)
    figures: dict[str, float] = {}
    if available:
        for_hire = 1 - (city.broken_share or 0)
        figures["ebike_share"] = round((available * for_hire + flat) / (for_hire + flat), 3)
    if factor := time_factor(trips, city.stations):
        figures["ebike_time_factor"] = factor
    if reports and rides and len(told) >= MOSTLY_TOLD * len(trips):
        by_stock = ByStock(reports, trips, days, city.stations)
        figures |= (shown := by_stock.tastes())
        if shown and restore:
            tastes = Tastes(**dict.fromkeys(Tastes._fields, 0.0) | shown)
            city = replace(
                city,
                unsuited=by_stock.left_out(tastes._replace(refusal_share=0)),
                unsuited_or_refused=by_stock.left_out(tastes),
            )
        else:  # Nobody is added to the rates, so nobody may turn a bike down.
            figures.pop("refusal_share", None)
    assumed = [name for name in _SHOWN_BY_FILES if name not in figures]
    assumed += ["flat_share"] * (flat > 0) + ["charger_share"] * (city.chargers is None)
    electric = Electric(ride_share=rides, **_guesses(rides, available) | figures)
    added = city.including("unsuited").demand.departures.sum() / city.demand.departures.sum() - 1
    return replace(city, electric=electric), ElectricReport(
        assumed=[*assumed, *_NEVER_SHOWN],
        available_share=available,
        flat_share=None if city.broken_share is None else round(flat, 4),
        unsuited_share=None if city.unsuited is None else round(float(added), 4),
        chargers=None if city.chargers is None else int(city.chargers.sum()),
        **asdict(electric),
    )


def listed_share(stations: list[Station]) -> float | None:
    """E-bikes' share of the lists' bikes, which leave them out if they often outnumber those."""
    counts = [(s.ebikes, s.bikes) for s in stations if None not in (s.ebikes, s.bikes)]
    ebikes, bikes = np.array(counts, int).reshape(-1, 2).T
    apart = (ebikes > bikes).sum() > len(bikes) / 20
    return _share(ebikes.sum(), np.maximum(bikes + ebikes * apart, ebikes).sum())


def time_factor(trips: Trips, stations: int) -> float | None:
    """An e-bike's time over a classic bike's between the same two stations, as a geometric mean."""
    trips = trips[(trips.origin != trips.destination) & (trips.electric != UNTOLD)]
    pairs, pair = np.unique(
        trips.origin.astype(np.int64) * stations + trips.destination, return_inverse=True
    )
    cell = 2 * pair + trips.electric
    rides = np.bincount(cell, minlength=2 * len(pairs)).reshape(-1, 2)
    logs = np.bincount(cell, np.log(trips.minutes), 2 * len(pairs)).reshape(-1, 2)
    weights = rides.prod(axis=1) / rides.sum(axis=1)  # The inverse of each difference's variance
    if weights.sum() < _FEWEST_COMPARED:
        return None
    means = logs / rides.clip(1)
    difference = np.average(means[:, ELECTRIC] - means[:, CLASSIC], weights=weights)
    factor = round(float(np.exp(difference)), 2)
    return factor if TIME_FACTORS[0] <= factor <= TIME_FACTORS[1] else None


def _recorded_share(reports: Reports, days: Calendar, stations: int) -> float | None:
    """E-bikes' share of the bikes for hire, over every hour."""
    if (reports.ebikes == UNKNOWN).all():
        return None
    standing = hourly(reports, days, stations)
    told = standing.ebikes != UNKNOWN
    return _share(standing.ebikes[told].sum(), standing.bikes[told].sum())


def _contradict(rides: float, available: float) -> bool:
    """Whether one kind's bikes would each be ridden beyond belief, given e-bikes' two shares."""
    uses = rides * (1 - available), (1 - rides) * available
    return max(uses) > _MOST_USE * min(uses) and abs(rides - available) > 1 - MOSTLY_TOLD


def _guesses(rides: float | None, available: float | None) -> dict[str, float]:
    """The mix and the taste, from e-bikes' share of the rides or else of the bikes for hire."""
    if not rides:
        assert available
        return {"ebike_taste": round(_USE * available / (_USE * available + 1 - available), 4)}
    return {"ebike_taste": rides, "ebike_share": round(rides / (rides + _USE * (1 - rides)), 4)}


def _share(part: float, whole: float) -> float | None:
    return round(float(part / whole), 4) if whole else None
