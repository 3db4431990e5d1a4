"""Plain counts against smoothed rates, judged on 14 held-out days.

    python -m benchmarks.cities.smoothing TRIPS... [--stations FILE]... [--policy NAME]...

The rates come from the last 7 or 28 days before those held out, or from all of them. Each held-out
day gives one sample of each measure, and the intervals (95%) are over those days. A policy plays
each day alone, from the city's first fill, on the same trips under both sets of rates.

The table is printed, and written to docs/results/smoothing.csv.
"""

import argparse

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import fit_city
from bikeshare_env.sim import Scenario

HELD_OUT = 14
WINDOWS = (7, 28, None)


def forecast_errors(city, day):
    """How far one held-out day fell from the rates.

    The errors are root mean squares, in bikes: of departures a station-slice, and of net flow a
    station-hour. The share is of the departures that came where the rate was zero.
    """
    held = city.held_out
    today = held.day == day
    day_type = held.day_types[day]
    start = held.minute[today]
    origin = held.origin[today]
    end = (start + held.ride_minutes[today]) % 1440
    left, came = np.zeros((2, 72, city.stations))
    np.add.at(left, (start // 20, origin), 1)
    np.add.at(came, (end // 20, held.destination[today]), 1)
    leaving = 20 * city.demand.departures[day_type]
    coming = 20 * city.arrivals[day_type]
    net_error = ((came - left) - (coming - leaving)).reshape(24, 3, -1).sum(axis=1)
    return {
        "departures_error": np.sqrt(np.mean((left - leaving) ** 2)),
        "net_flow_error": np.sqrt(np.mean(net_error**2)),
        "unforeseen_share": np.mean(leaving[start // 20, origin] == 0),
    }


def service_levels(city, day, policies):
    scenario = Scenario(city, demand="replay", day_type="week", first_replay_day=day)
    episodes = {name: run_episode(scenario, make_policy(name, scenario), day) for name in policies}
    return {name: episode.service_level for name, episode in episodes.items()}


def measures(city, policies):
    """Each measure's samples, one for each held-out day. A policy's is its service level."""
    days = [
        forecast_errors(city, day) | service_levels(city, day, policies) for day in range(HELD_OUT)
    ]
    return {measure: np.array([day[measure] for day in days]) for measure in days[0]}


def compared(files, first_day, policies):
    """The rows for rates that are fitted from `first_day` on."""
    plain_city, _ = fit_city(*files, hold_out=HELD_OUT, first_day=first_day, smooth=False)
    city, report = fit_city(*files, hold_out=HELD_OUT, first_day=first_day, smooth=True)
    plain = measures(plain_city, policies)
    smoothed = measures(city, policies)
    for measure in plain:
        yield {
            "days_fitted": report.weekdays + report.weekend_days,
            "measure": measure,
            "plain": estimate(plain[measure]),
            "smoothed": estimate(smoothed[measure]),
            "difference": estimate(smoothed[measure] - plain[measure]),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trips", nargs="+")
    parser.add_argument("--stations", action="append", default=[])
    parser.add_argument("--policy", action="append", default=[])
    arguments = parser.parse_args()
    files = arguments.trips, arguments.stations
    city, _ = fit_city(*files, hold_out=HELD_OUT)
    rows = []
    for window in WINDOWS:
        first_day = None if window is None else str(city.held_out.dates[0] - window)
        rows += compared(files, first_day, arguments.policy)
    store("smoothing", rows)


if __name__ == "__main__":
    main()
