"""Attempts to game suite v2, into docs/results/suite-tricks.csv.

    python -m benchmarks.suite.tricks

Each trick changes what the yardstick does. It is played beside the plain one, on validation tasks.
benchmarks/tables/layouts.py describes each in a line.
"""

from collections import defaultdict
from unittest import mock

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import mean_of_means
from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.baselines.suite.scoring import paired_ratios
from bikeshare_env.envs import task_scenario
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.tasks import V2

FIRST_SEED = 2_000_000
SEEDS = {True: 10, False: 3}  # For a task that is drawn, and for one that is not
PENNY = 0.01


class Plain:
    def __init__(self, scenario):
        self.scenario = scenario
        self.usual = make_policy(V2.yardstick, scenario)
        self.other = self.other_policy()

    def other_policy(self):
        return None

    def reset(self, seed=None):
        for policy in filter(None, (self.usual, self.other)):
            policy.reset(seed)

    def act(self, observation):
        action = self.usual.act(observation)
        return self.change(action, observation) or action

    def change(self, action, observation):
        """Edit the action, or return another."""

    def hours_left(self, observation):
        return 24 * (self.scenario.days - observation["day"]) - observation["minute"] / 60


class StopsPaying(Plain):
    def change(self, action, observation):
        if self.hours_left(observation) <= 3:
            for key in action.keys() & {"prices", "low_bonus"}:
                action[key] = np.zeros_like(action[key])


class ForgetsTomorrow(Plain):
    def other_policy(self):
        return make_policy(V2.yardstick, self.scenario, discount_hours=4)

    def change(self, action, observation):
        return self.other.act(observation) if self.hours_left(observation) <= 12 else None


class KnowsTheEnd(Plain):
    def act(self, observation):
        usual_table = ValueTable.on

        def until_the_end(table, day, level=1.0):
            days_ahead = int(np.clip(self.scenario.days - 1 - day, 0, table._days_ahead))
            with mock.patch.object(table, "_days_ahead", days_ahead):
                return usual_table(table, day, level)

        with mock.patch.object(ValueTable, "on", until_the_end):
            return super().act(observation)


class ExpectsTheShock(Plain):
    def other_policy(self):
        if self.scenario.operator_view and self.scenario.world == "paper":
            busy = self.scenario.replace(demand_scale=2 * self.scenario.demand_scale)
            return make_policy(V2.yardstick, busy, follow=False)
        return None

    def change(self, action, observation):
        return self.other.act(observation) if self.other and observation["day"] in (2, 3) else None


class ParksOnTrucks(Plain):
    def change(self, action, observation):
        step_minutes = self.scenario.step_minutes
        left = self.scenario.shift_left[observation["minute"] // step_minutes] * step_minutes
        if self.scenario.trucks and left <= 30:
            action["truck_unload"][:] = -self.scenario.truck_capacity
            action.pop("truck_ebike_unload", None)


class ParksOnDetours(Plain):
    def change(self, action, observation):
        furthest = action["prices"][:, -1:]
        furthest[furthest == 0] = PENNY


class EndsOnDetours(Plain):
    def change(self, action, observation):
        if self.hours_left(observation) <= 0.25:
            action["prices"] = action["prices"].clip(0.5)


TRICKS = Plain.__subclasses__()


def costs(_, episode):
    """The plain yardstick's, and then each trick's."""
    name, seed = episode
    scenario = task_scenario(V2.task_id(name), seed, "validation")
    return [
        run_episode(scenario, kind(scenario.forecast()), seed).cost for kind in (Plain, *TRICKS)
    ]


def main():
    episodes = [
        (name, FIRST_SEED + place * V2.seeds_apart + number)
        for place, (name, task) in enumerate(V2.tasks.items())
        for number in range(SEEDS[task.drawn])
    ]
    by_task = defaultdict(list)
    for index, played in run_tasks(costs, None, episodes):
        by_task[episodes[index][0]].append(played)
    columns = [np.transpose(played) for played in by_task.values()]
    rows = []
    for place, trick in enumerate(TRICKS, 1):
        ratios = [paired_ratios(own[place], own[0]) for own in columns]
        least = float(min(map(np.mean, ratios)))
        rows.append({"trick": trick.__name__, "ratio": mean_of_means(ratios), "least": least})
    store("suite-tricks", rows)


if __name__ == "__main__":
    main()
