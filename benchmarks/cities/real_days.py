"""What offers save on real days and on drawn ones, into docs/results/real-days.csv.

    python -m benchmarks.cities.real_days CITY.npz:TRUCKS ...

Each city is fitted with days held out. Its held-out weekdays are replayed in a row, and as many
weekdays are drawn with as many customers, while the policies keep the fit's forecast. `own` draws
them at the held-out days' own rates, and so shows what is due to the forecast being wrong.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.tables.figures import update
from bikeshare_env.baselines import evaluate, make_policy
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import load_city
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES, WEEKDAY
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.rates import plain_demand
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.limits import MAX_DOCKS

SEEDS = 6
POLICIES = ("value-router", "value")


def forecasting_from(city, name, scenario):
    return make_policy(name, scenario.replace(city=city))


def at_held_out_rates(city):
    later = city.held_out
    days = later.dates.astype(int)
    start = days[later.day] * DAY_MINUTES + later.minute
    trips = Trips(start, later.ride_minutes, later.origin, later.destination)
    calendar = Calendar(days, np.ones((len(days), SLICES), bool))
    return replace(city, demand=plain_demand(trips, calendar, city.stations), refused=None)


def swings_beyond_docks(city, **settings):
    """The percent of station-days whose trips, if none failed, swing the fill beyond the docks."""
    ample = np.full(city.stations, MAX_DOCKS // 2)
    env = BikeShareEnv(city=replace(city, docks=2 * ample, fill=ample), **settings | {"trucks": 0})
    env.reset(seed=0)
    idle = idle_action(env.scenario)
    fill = env.simulator.state.fill[0]
    swings = []
    for _ in range(settings["days"]):
        fill[:] = ample
        fills = [env.step(idle)[0]["fill"] for _ in range(env.scenario.steps_per_day)]
        swings.append(np.ptp([ample, *fills], axis=0))
    return 100 * np.mean(swings > city.docks)


def figures(policies, city, **settings):
    router, both = (
        evaluate(policy, city, episodes=SEEDS, burn_in=0, jobs=1, **settings)
        .results[0]
        .values("cost")
        / settings["days"]
        for policy in policies
    )
    return {
        "router_cost_per_day": router.mean(),
        "value_cost_per_day": both.mean(),
        "saving_percent": estimate(100 * (1 - both / router)),
        "outswung_percent": swings_beyond_docks(city, **settings),
    }


def compare(path, trucks):
    city = load_city(path)
    weekdays = city.held_out.day_types == WEEKDAY
    trips_a_day = np.sum(weekdays[city.held_out.day]) / weekdays.sum()

    def bias(drawn):
        return trips_a_day / (SLICE_MINUTES * drawn.demand.departures[WEEKDAY].sum())

    play = partial(figures, days=int(weekdays.sum()), trucks=trucks)
    outdated = [partial(forecasting_from, city, name) for name in POLICIES]
    kinds = {
        "real": play(POLICIES, city, demand="replay"),
        "poisson": play(POLICIES, city, demand_bias=bias(city)),
        "fitted": play(POLICIES, city, demand_bias=bias(city.with_refusers), fitted_shares=True),
        "own": play(outdated, at_held_out_rates(city), fitted_shares=True),
    }
    real = kinds["real"]["saving_percent"].mean
    rows = [
        {"city": city.name, "trucks": trucks, "demand": kind, **found}
        | ({} if kind == "real" else {"gap_points": found["saving_percent"].mean - real})
        for kind, found in kinds.items()
    ]
    update("real-days", rows)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        path, _, trucks = argument.rpartition(":")
        compare(path, int(trucks))
