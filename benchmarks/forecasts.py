"""What a wrong forecast costs the planners, and how much their forecaster wins back.

    python benchmarks/forecasts.py [TRIPS... --stations FILE... --name TEXT --trucks N]

With no files it runs the realistic world of `london-like`. The ideal there is the true rates and
the true level of each hour to come. With files, it replays the weekdays of their last 10 days, and
the ideal is rates counted on those very days. Rows go in docs/results/forecasts.csv.
"""

import argparse
from dataclasses import replace

import numpy as np
from measured import update_table

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import fit_city
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.rates import plain_demand
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.sim import Scenario

POLICIES, HELD_OUT = ("value", "paper"), 10


class Oracle(Forecaster):
    """It is told the level of every hour, which no policy can change."""

    def __init__(self, scenario, seed):
        super().__init__(scenario.forecast())
        env, self.levels = BikeShareEnv(scenario, days=scenario.days + 1, step_minutes=20), []
        env.reset(seed=seed)
        for _ in range(24 * env.scenario.days):
            self.levels.append(env.simulator.state.world["level"].item())
            for _ in range(3):
                env.step(idle_action(scenario))

    def hourly_levels(self, day, hour):
        return np.array(self.levels[24 * day + hour :][:24])


def costs(scenario, policy_for, seeds, burn_in):
    """Cost a day, by seed."""
    episodes = (run_episode(scenario, policy_for(seed), seed, burn_in) for seed in seeds)
    return np.array([episode.cost for episode in episodes]) / (scenario.days - burn_in)


def row(label, name, scenario, ideal_for, seeds, burn_in):
    plain, follower = (make_policy(name, scenario, follow=follow) for follow in (False, True))
    fixed, following, ideal = (
        costs(scenario, policy_for, seeds, burn_in)
        for policy_for in (lambda _: plain, lambda _: follower, ideal_for)
    )
    loss = (fixed - ideal).mean()
    return {
        "Demand": label,
        "Policy": f"`{name}`",
        "Cost a day, fixed forecast": f"{estimate(fixed):,.0f}",
        "Saved by the ideal": f"{estimate(fixed - ideal):,.0f}",
        "Saved by the forecaster": f"{estimate(fixed - following):,.0f}",
        "Won back, %": f"{estimate(100 * (fixed - following) / loss):.0f}",
    }


def drawn(name):
    scenario = Scenario("london-like", world="realistic", days=4)
    true = scenario.replace(history_days=None)
    ideal = make_policy(name, true)

    def told(seed):
        ideal.forecaster = Oracle(true, seed)
        return ideal

    return row("`london-like`, realistic", name, scenario, told, range(20), 1)


def replayed(name, given):
    city, _ = fit_city(given.trips, given.stations, hold_out=HELD_OUT)
    days = int((city.held_out.day_types == 0).sum())
    scenario = Scenario(city, demand="replay", days=days, trucks=given.trucks, operator_view=True)
    known = scenario.replace(city=with_own_rates(city))
    ideal = make_policy(name, known, follow=False)
    return row(given.name, name, scenario, lambda _: ideal, range(5), 1)


def with_own_rates(city):
    """The city with the rates of its held-out days."""
    held = city.held_out
    days = held.dates.astype(int)
    trips = Trips(
        days[held.day] * 1440 + held.minute, held.ride_minutes, held.origin, held.destination
    )
    calendar = Calendar(days, np.ones((len(days), 72), bool))
    return replace(city, demand=plain_demand(trips, calendar, city.stations))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trips", nargs="*")
    parser.add_argument("--stations", action="append", default=[])
    parser.add_argument("--name", default="Replayed")
    parser.add_argument("--trucks", type=int, default=4)
    given = parser.parse_args()
    update_table(
        "forecasts", [replayed(name, given) if given.trips else drawn(name) for name in POLICIES]
    )
