import pytest

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.optimum.dynamic_programme import Optimum
from bikeshare_env.baselines.optimum.two_stations import two_stations


@pytest.mark.parametrize(
    ("trucks", "offers", "rival"),
    [(0, False, "none"), (0, True, "value-pricer"), (1, True, "value")],
)
def test_the_optimum_costs_in_the_simulator_what_the_recursion_says(trucks, offers, rival):
    scenario = two_stations(trucks)
    optimum = Optimum(scenario, offers)
    costs = [run_episode(scenario, optimum, seed).cost for seed in range(60)]
    mean, margin = estimate(costs)
    assert abs(mean - optimum.cost) < 1.5 * margin

    policy = make_policy(rival, scenario)
    excess = [run_episode(scenario, policy, seed).cost - costs[seed] for seed in range(12)]
    assert estimate(excess).interval[1] >= 0
