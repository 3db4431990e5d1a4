"""The scenario of a suite's task, for a seed."""

from functools import cache

from bikeshare_env.errors import whole_number
from bikeshare_env.sim.sampling import check_split, sample_scenario
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.settling import settled
from bikeshare_env.tasks import Suite, find_task


def task_scenario(task: str, seed: int = 0, split: str = "test") -> Scenario:
    """The scenario in which a task, such as "roads-v2", plays this seed.

    Args:
        split: where a drawn city comes from: "train", "validation" or "test".
    """
    suite, found = find_task(task)
    if found.drawn:
        return _started(suite, sample_scenario(seed, split, **found.settings))
    whole_number("the seed", seed, 0)
    check_split(split)
    return _in_its_one_city(task)


@cache
def _in_its_one_city(task: str) -> Scenario:
    suite, found = find_task(task)
    return _started(suite, Scenario(**found.settings))


def _started(suite: Suite, scenario: Scenario) -> Scenario:
    scenario = scenario.replace(days=suite.burn_in + suite.days)
    return settled(scenario, suite.settling_days) if suite.settling_days else scenario
