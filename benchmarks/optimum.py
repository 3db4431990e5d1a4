"""Each policy's distance from the exact optimum of the two-station case, as a Markdown table."""

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.optimum import Optimum
from bikeshare_env.baselines.statistics import estimate
from bikeshare_env.baselines.two_stations import two_stations

SEEDS = range(200)
CASES = [
    ("prices", 0, True, ["none", "threshold", "mpc", "value-pricer"]),
    ("a truck", 1, False, ["threshold:price=0", "greedy", "value-router"]),
    ("both", 1, True, ["threshold", "paper", "value"]),
]


def costs(scenario, policy):
    return [run_episode(scenario, policy, seed).cost for seed in SEEDS]


if __name__ == "__main__":
    print("| Control | Policy | Cost | Above the optimum, paired |\n| --- | --- | --- | --- |")
    for control, trucks, offers, names in CASES:
        scenario = two_stations(trucks)
        optimum = Optimum(scenario, offers)
        best = costs(scenario, optimum)
        print(f"| {control} | optimum, exactly {optimum.cost:.2f} | {estimate(best):.2f} | |")
        for name in names:
            found = costs(scenario, make_policy(name, scenario))
            excess = estimate([ours - least for ours, least in zip(found, best, strict=True)])
            print(f"| | `{name}` | {estimate(found):.2f} | {excess:+.2f} |", flush=True)
