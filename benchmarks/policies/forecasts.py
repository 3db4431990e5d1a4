"""What a wrong forecast costs the planners, and how much their forecaster wins back.

    python -m benchmarks.policies.forecasts [TRIPS... --stations FILE... --name TEXT --trucks N]

With no files it runs the realistic world of `london-like`. The ideal there is the true rates and
the true level of each hour to come. With files, it replays the weekdays of their last 10 days, and
the ideal is rates counted on those very days. Rows go in docs/results/forecasts.csv.
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.tables.figures import update
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import fit_city
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.rates import plain_demand
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.sim import Scenario

POLICIES = ("value", "paper")
HELD_OUT = 10


class Oracle(Forecaster):
    """It is told the level of every hour, which no policy can change."""

    def __init__(self, scenario, seed):
        super().__init__(scenario.forecast())
        self.levels = []
        env = BikeShareEnv(scenario, days=scenario.days + 1, step_minutes=20)
        env.reset(seed=seed)
        for _ in range(24 * env.scenario.days):
            self.levels.append(env.simulator.state.world["level"].item())
            for _ in range(3):
                env.step(idle_action(scenario))

    def hourly_levels(self, day, hour):
        return np.array(self.levels[24 * day + hour :][:24])


def daily_costs(scenario, policy_for, seeds):
    """Cost a day after one of burn-in, by seed."""
    episodes = (run_episode(scenario, policy_for(seed), seed, burn_in=1) for seed in seeds)
    return np.array([episode.cost for episode in episodes]) / (scenario.days - 1)


def row(demand, name, scenario, ideal_for, seeds):
    plain = make_policy(name, scenario, follow=False)
    follower = make_policy(name, scenario, follow=True)
    fixed = daily_costs(scenario, lambda _: plain, seeds)
    ideal_saving = fixed - daily_costs(scenario, ideal_for, seeds)
    saving = fixed - daily_costs(scenario, lambda _: follower, seeds)
    return {
        "demand": demand,
        "policy": name,
        "fixed_cost_per_day": estimate(fixed),
        "ideal_saving_per_day": estimate(ideal_saving),
        "forecaster_saving_per_day": estimate(saving),
        "won_back_percent": estimate(100 * saving / ideal_saving.mean()),
    }


def drawn(name):
    scenario = Scenario("london-like", world="realistic", days=4)
    true = scenario.replace(history_days=None)
    ideal = make_policy(name, true)

    def told(seed):
        ideal.forecaster = Oracle(true, seed)
        return ideal

    return row("drawn", name, scenario, told, range(20))


def replayed(name, given):
    city, _ = fit_city(given.trips, given.stations, hold_out=HELD_OUT)
    days = int((city.held_out.day_types == 0).sum())
    scenario = Scenario(city, demand="replay", days=days, trucks=given.trucks, operator_view=True)
    known = scenario.replace(city=with_own_rates(city))
    ideal = make_policy(name, known, follow=False)
    return row(given.name, name, scenario, lambda _: ideal, range(5))


def with_own_rates(city):
    """The city with the rates of its held-out days."""
    held = city.held_out
    days = held.dates.astype(int)
    trips = Trips(
        days[held.day] * 1440 + held.minute, held.ride_minutes, held.origin, held.destination
    )
    calendar = Calendar(days, np.ones((len(days), 72), bool))
    return replace(city, demand=plain_demand(trips, calendar, city.stations))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trips", nargs="*")
    parser.add_argument("--stations", action="append", default=[])
    parser.add_argument("--name", default="Replayed")
    parser.add_argument("--trucks", type=int, default=4)
    given = parser.parse_args()
    rows = [replayed(name, given) if given.trips else drawn(name) for name in POLICIES]
    update("forecasts", rows)


if __name__ == "__main__":
    main()
