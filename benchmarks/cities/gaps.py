"""Why simulated days differ from recorded ones, into docs/results/gaps-*.csv.

    python -m benchmarks.cities.gaps BOSTON JERSEY_CITY

The folders are those of benchmarks/cities/validation.py, and so are the days held out.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import pearsonr, spearmanr

from benchmarks.cities.validation import HOLD_OUT, files, months_in
from benchmarks.tables.figures import store
from bikeshare_env.baselines.validation import record
from bikeshare_env.baselines.validation.simulate import simulated
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, WEEKDAY
from bikeshare_env.city.fit.daily import Daily, count_daily
from bikeshare_env.city.fit.evidence import read_evidence
from bikeshare_env.city.fit.from_files import fit_evidence
from bikeshare_env.city.fit.habits.balance import spread_of
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.reports import changes
from bikeshare_env.data.times.periods import date_range
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.sim import Scenario

SEEDS = 20
FLOW_SEEDS = 2


class Month:
    """A month's fit, and its weekdays as they were recorded."""

    def __init__(self, folder, month):
        trips, stations, status, _ = files(folder, month)
        self.evidence = read_evidence(trips, stations, date_range(None, None), ReadOptions())
        self.evidence.read_series(status, None, ReadOptions())
        self.reports = self.evidence.reports
        self.city, _ = fit_evidence(self.evidence, month, None, HOLD_OUT, False, True)
        calendar = self.evidence.calendar
        self.earlier, earlier_open = self.weekdays(calendar[:-HOLD_OUT])
        self.later, later_open = self.weekdays(calendar[-HOLD_OUT:])
        self.compared = earlier_open & later_open

    def weekdays(self, calendar):
        trips, flows = self.evidence.trips, self.evidence.flows
        days = record.whole_weekdays(calendar, trips, self.reports)
        recorded = record.recorded_days(self.reports, flows, trips, days, self.city.docks)
        return recorded, record.mostly_open(self.reports, days, self.city.stations)

    def percent_empty(self, minutes):
        """(runs, C) from each held-out day's (runs, 2, S) minutes."""
        open_minutes = sum(day.is_open.sum(axis=0) for day in self.later)
        return 100 * sum(minutes)[:, 0, self.compared] / open_minutes[self.compared]

    @property
    def recorded(self):
        return self.percent_empty(day.minutes[None] for day in self.later)[0]

    def drawn(self, city, day, **settings):
        """A scenario for one day, with demand scaled to its real trips."""
        totals = np.bincount(self.evidence.trips.start // DAY_MINUTES)
        usual = np.mean([totals[one.day] for one in self.earlier])
        usual *= customers(city) / customers(self.city)
        started = replace(city, docks=day.docks, fill=day.fill)
        return Scenario(started, demand_scale=totals[day.day] / usual, trucks=0, **settings)


def customers(city):
    return SLICE_MINUTES * city.demand.departures[WEEKDAY].sum()


def ranks(month):
    """The Spearman's correlations that drawn days could reach, given each day's total."""

    def runs(city):
        return month.percent_empty(
            simulated(
                month.drawn(city, day, fitted_shares=True), day, range(n * SEEDS, (n + 1) * SEEDS)
            ).minutes
            for n, day in enumerate(month.later)
        )

    ours = runs(month.city)
    seen, _ = fit_evidence(month.evidence, "seen", None, 0, False, True)
    own = [spearmanr(run, np.delete(ours, at, 0).mean(axis=0))[0] for at, run in enumerate(ours)]
    return {
        "never_empty_percent": 100 * np.mean(month.recorded == 0),
        "given_totals": spearmanr(ours.mean(axis=0), month.recorded)[0],
        "given_trips": spearmanr(runs(seen).mean(axis=0), month.recorded)[0],
        "own_run": np.mean(own),
    }


def served(scenario, day, seed):
    """(2, S) the trips that left each station on a drawn day, and those that came."""
    env = BikeShareEnv(scenario)
    env.reset(seed=seed)
    state = env.simulator.state
    fill = state.fill[0]
    idle = idle_action(scenario)
    net = np.zeros(len(fill))
    for moves in day.moves.reshape(scenario.steps_per_day, -1, len(fill)).sum(axis=1):
        before = fill.copy()
        env.step(idle)
        net += fill - before
        fill[:] = (fill + moves).clip(0, day.docks)
    left = state.tally[0]["customers"] - state.tally[0]["empty_events"]
    return left, left + net


def flows(month):
    """The variance of the fitted weekdays' net flows over independent trips', in served trips."""
    calendar, trips = month.evidence.calendar, month.evidence.trips
    days = calendar[np.isin(calendar.days, [day.day for day in month.earlier])]
    trips = trips[days.holds(trips.start // DAY_MINUTES)]
    between = np.mean(trips.origin != trips.destination)
    present = np.broadcast_to(month.compared, (len(days.days), month.city.stations))

    def variance(daily):
        spread = spread_of(daily, present)
        return spread.squares[month.compared].sum() / (between * spread.independent.sum())

    def drawn(recorded, **settings):
        by_seed = []
        for seed in range(FLOW_SEEDS):
            counts = [
                served(month.drawn(month.city, day, **settings), day, day.day * FLOW_SEEDS + seed)
                for day in recorded
            ]
            by_seed.append(variance(Daily(*np.swapaxes(counts, 0, 1))))
        return np.mean(by_seed)

    ample = np.full(month.city.stations, 500)
    roomy = [day._replace(fill=ample, docks=2 * ample) for day in month.earlier]
    return {
        "real": variance(count_daily(trips, days, month.city.stations)),
        "poisson_all": drawn(roomy),
        "poisson_served": drawn(month.earlier),
        "fitted_served": drawn(month.earlier, fitted_shares=True),
    }


def replays(month):
    """Replayed trips against the record, as they are told more of what else moved the fills."""
    reports, city = month.reports, month.city
    later, seen, by_trips = changes(reports, month.evidence.flows)
    when, minute = np.divmod(reports.second[later] // 60, DAY_MINUTES)
    mended = reports.broken[later - 1] - reports.broken[later]
    small = (seen - by_trips) * (np.abs(seen - by_trips) < record.LEAST_MOVE)

    def from_last_report(day):
        index, known = reports.at(np.arange(city.stations), np.array(day.day * DAY_MINUTES * 60))
        fill = np.where(known, reports.bikes[index], day.fill)
        return day._replace(fill=fill, arriving=0 * day.arriving)

    def with_moves(day, bikes):
        moves = day.moves.copy()
        today = when == day.day
        np.add.at(moves, (minute[today], reports.station[later][today]), bikes[today])
        return day._replace(moves=moves)

    def play(day):
        place = int(np.searchsorted(city.held_out.dates, np.datetime64(day.day, "D")))
        started = replace(city, docks=day.docks, fill=day.fill)
        settings = {"day_type": "week", "first_replay_day": place, "step_minutes": 1, "trucks": 0}
        return simulated(Scenario(started, demand="replay", **settings), day, range(1)).minutes

    for told, days in {
        "last_report": map(from_last_report, month.later),
        "midnight": month.later,
        "broken": (with_moves(day, mended) for day in month.later),
        "small": (with_moves(day, mended + small) for day in month.later),
    }.items():
        ours = month.percent_empty(map(play, days))[0]
        yield {
            "run": told,
            "pearson": pearsonr(ours, month.recorded)[0],
            "spearman": spearmanr(ours, month.recorded)[0],
            "share_ratio": ours.mean() / month.recorded.mean(),
        }


def means(rows):
    return {key: np.mean([row[key] for row in rows]) for key in rows[0]}


def main(boston, jersey_city):
    cities = {
        name: [Month(folder, month) for month in months_in(folder)]
        for name, folder in (("Boston", boston), ("Jersey City", jersey_city))
    }
    store("gaps-replay", list(replays(cities["Jersey City"][0])))
    for table, measure in (("gaps-flows", flows), ("gaps-ranks", ranks)):
        store(table, [{"city": name} | means([*map(measure, own)]) for name, own in cities.items()])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
