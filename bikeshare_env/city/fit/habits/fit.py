"""A city's own shares of return trips, groups and refusals, from its latest whole days."""

from dataclasses import replace

import numpy as np

from bikeshare_env.arrays import Bools
from bikeshare_env.city.city import City
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fit.daily import Daily, count_daily
from bikeshare_env.city.fit.evidence import Evidence
from bikeshare_env.city.fit.fit_report import StatusReport
from bikeshare_env.city.fit.habits.balance import pairable_share, spread_of, squares_at_ends
from bikeshare_env.city.fit.habits.groups import group_share
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.shares import Shares
from bikeshare_env.data.trips.history import Trips

_MOST_DAYS = 56  # Over longer, the seasons would pass for chance.
_FEWEST_TRIPS = 1000
_LEAST_EFFECT = 0.01  # Of return trips on the variance, for their share to be told from it


def with_shares(
    city: City, evidence: Evidence, calendar: Calendar, present: Bools, status: StatusReport | None
) -> tuple[City, float | None]:
    """The city with its shares, and the variance of its net flows over independent trips'.

    Like the rates, the shares are those of all customers if the status has restored the hidden
    ones, and otherwise those of the trips that were served.
    """
    whole = calendar.whole
    latest = whole & (whole[::-1].cumsum()[::-1] <= _MOST_DAYS)
    days = calendar[latest]
    if np.bincount(days.day_types, minlength=1).max() < 2:
        return city, None
    trips = evidence.trips
    trips = trips[days.holds(trips.start // DAY_MINUTES) & (trips.origin != trips.destination)]
    if len(trips) < _FEWEST_TRIPS:
        return city, None

    restored = status is not None and status.restored
    refusal_share = status.refusal_share if status and restored else 0.0
    weekday_groups, weekend_groups = _group_shares(trips, days, evidence)
    shares = Shares(0, weekday_groups, weekend_groups, refusal_share)

    daily = count_daily(trips, days, city.stations)
    ride_minutes = round(float(trips.minutes.mean(dtype=float)), 1)
    sums = np.zeros(4)
    for day_type, join_chance in enumerate(shares.join_chances):
        own = days.day_types == day_type
        spread = spread_of(Daily(daily.leaving[own], daily.arriving[own]), present[latest][own])
        pairable = pairable_share(city.demand, day_type, ride_minutes)
        ends = squares_at_ends(spread, join_chance, pairable, city.docks if restored else None)
        sums += spread.squares.sum(), spread.independent.sum(), *ends
    found, independent, with_none, with_all = sums.tolist()
    if independent <= 0:
        return city, None
    if with_none - with_all > _LEAST_EFFECT * independent:
        share = np.clip((with_none - found) / (with_none - with_all), 0, 1)
        shares = replace(shares, return_share=round(float(share), 2))
    return replace(city, shares=shares), round(found / independent, 3)


def _group_shares(trips: Trips, days: Calendar, evidence: Evidence) -> list[float]:
    """By day type."""
    if evidence.rounded:
        evidence.log.note("rounded times do not show who rode together, so no groups were fitted")
        return [0.0, 0.0]
    weekend = days.day_types[days.places(trips.start)] == 1
    return [group_share(trips[own], len(evidence.stations)) for own in (~weekend, weekend)]
