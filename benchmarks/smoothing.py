"""Plain counts against smoothed rates, judged on 14 held-out days.

    python benchmarks/smoothing.py TRIPS... [--stations FILE]... [--policy NAME]...

The rates come from the last 7 or 28 days before those held out, or from all of them. Each held-out
day gives one sample of each measure, and the intervals (95%) are over those days. A policy plays
each day alone, from the city's first fill, on the same trips under both sets of rates.

The table is printed, and written to docs/results/smoothing.csv.
"""

import argparse

import numpy as np
from measured import write_table

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import fit_city
from bikeshare_env.sim import Scenario

HELD_OUT = 14
HEADER = ("Days fitted", "Measure", "Plain", "Smoothed", "Smoothed - plain")


def forecast_errors(city, day):
    """How far one held-out day fell from the rates."""
    held = city.held_out
    today, day_type = held.day == day, held.day_types[day]
    start, origin = held.minute[today], held.origin[today]
    end = (start + held.ride_minutes[today]) % 1440
    left, came = np.zeros((2, 72, city.stations))
    np.add.at(left, (start // 20, origin), 1)
    np.add.at(came, (end // 20, held.destination[today]), 1)
    leaving, coming = 20 * city.demand.departures[day_type], 20 * city.arrivals[day_type]
    net_error = ((came - left) - (coming - leaving)).reshape(24, 3, -1).sum(axis=1)
    return {
        "Departures a station-slice, RMS error": np.sqrt(np.mean((left - leaving) ** 2)),
        "Net flow a station-hour, RMS error": np.sqrt(np.mean(net_error**2)),
        "Departures where the rate is zero, share": np.mean(leaving[start // 20, origin] == 0),
    }


def service_levels(city, day, policies):
    scenario = Scenario(city, demand="replay", day_type="week", first_replay_day=day)
    episodes = {name: run_episode(scenario, make_policy(name, scenario), day) for name in policies}
    return {f"Service level, `{name}`": each.service_level for name, each in episodes.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trips", nargs="+")
    parser.add_argument("--stations", action="append", default=[])
    parser.add_argument("--policy", action="append", default=[])
    arguments = parser.parse_args()
    files = arguments.trips, arguments.stations
    first_held_out = fit_city(*files, hold_out=HELD_OUT)[0].held_out.dates[0]
    rows = []
    for window in (7, 28, None):
        first_day, samples = window and str(first_held_out - window), []
        for smooth in (False, True):
            city, report = fit_city(*files, hold_out=HELD_OUT, first_day=first_day, smooth=smooth)
            samples.append(
                [
                    forecast_errors(city, day) | service_levels(city, day, arguments.policy)
                    for day in range(HELD_OUT)
                ]
            )
        for measure in samples[0][0]:
            plain, smoothed = (np.array([day[measure] for day in days]) for days in samples)
            cells = [report.weekdays + report.weekend_days, measure]
            cells += f"{estimate(plain):.3f}", f"{estimate(smoothed):.3f}"
            cells += [f"{estimate(smoothed - plain):+.4f}"]
            rows.append(dict(zip(HEADER, cells, strict=True)))
    write_table("smoothing", rows)


if __name__ == "__main__":
    main()
