"""Run the policies beside the two-station case's exact optimum, into docs/results/optimum.csv.

python -m benchmarks.policies.optimum
"""

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.optimum.dynamic_programme import Optimum
from bikeshare_env.baselines.optimum.two_stations import two_stations

SEEDS = range(100)
# The control, the trucks, whether there are offers, and the policies.
CASES = [
    ("offers", 0, True, ["none", "threshold", "mpc", "value-pricer"]),
    ("a truck", 1, False, ["threshold:price=0", "greedy", "value-router"]),
    ("both", 1, True, ["threshold", "paper", "value"]),
]


def episodes():
    for control, trucks, offers, names in CASES:
        scenario = two_stations(trucks)
        optimum = Optimum(scenario, offers)
        policies = {"optimum": optimum} | {name: make_policy(name, scenario) for name in names}
        for name, policy in policies.items():
            for seed in SEEDS:
                yield {
                    "control": control,
                    "exact": optimum.cost,
                    "policy": name,
                    "seed": seed,
                    "cost": run_episode(scenario, policy, seed).cost,
                }


if __name__ == "__main__":
    store("optimum", list(episodes()))
