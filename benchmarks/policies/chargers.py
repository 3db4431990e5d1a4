"""How many chargers replace a truck, into docs/results/chargers.csv and chargers-needed.csv.

    python -m benchmarks.policies.chargers

The city is generated, with the size and the demand of Citi Bike in Jersey City and Hoboken in July
2025. The electric world already has its mix and its tastes.
"""

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import generate_city
from bikeshare_env.sim import Scenario

STATIONS = 85
DAILY_TRIPS = 3475
CITY = generate_city("jersey-like", STATIONS, median_docks=18, bikes_per_dock=0.48)
CHARGERS = (0, 8, 17, 34, STATIONS)
POLICIES = ("value-router", "value")  # Without offers, and with them
SEEDS = range(6)
BURN_IN, DAYS = 5, 4
RESAMPLES = 2000


def costs(policy, chargers=0, trucks=1, **settings):
    """(seeds,) the cost of a weekday."""
    usual = Scenario(CITY).departure_rates[0].sum(axis=1).mean() * 24 * 60
    scenario = Scenario(
        CITY,
        world="electric",
        days=BURN_IN + DAYS,
        demand_scale=float(DAILY_TRIPS / usual),
        trucks=trucks,
        charger_share=chargers / STATIONS,
        **settings,
    )
    played = [run_episode(scenario, make_policy(policy, scenario), seed, BURN_IN) for seed in SEEDS]
    return np.array([episode.cost for episode in played]) / DAYS


def crossing(excess):
    """The chargers at which an excess cost for each of CHARGERS first falls to 0, or infinity."""
    if excess.min() > 0:
        return np.inf
    after = int(np.argmax(excess <= 0))
    before = max(after - 1, 0)
    return float(np.interp(0, excess[[after, before]], [CHARGERS[after], CHARGERS[before]]))


def needed(excess):
    """From (CHARGERS, seeds) excess costs, with a 95% interval from resampling the seeds."""
    draws = np.random.default_rng(0).integers(len(SEEDS), size=(RESAMPLES, len(SEEDS)))
    crossings = [crossing(excess[:, draw].mean(axis=1)) for draw in draws]
    least, most = np.quantile(crossings, [0.025, 0.975], method="nearest")
    figures = {"chargers": crossing(excess.mean(axis=1)), "least": least, "most": most}
    return {name: float(figure) for name, figure in figures.items() if np.isfinite(figure)}


def main():
    curves, answers = [], []
    for policy in POLICIES:
        one = np.array([costs(policy, chargers) for chargers in CHARGERS])
        unswapped = np.array([costs(policy, chargers, truck_batteries=0) for chargers in CHARGERS])
        excess = {"truck": one - costs(policy, trucks=2), "swaps": unswapped - one[0]}
        answers += [{"policy": policy, "of": what} | needed(excess[what]) for what in excess]
        curves += [
            {"policy": policy, "chargers": chargers, "cost": estimate(one[row])}
            | {f"excess_{what}": estimate(excess[what][row]) for what in excess}
            for row, chargers in enumerate(CHARGERS)
        ]
    store("chargers", curves)
    store("chargers-needed", answers)


if __name__ == "__main__":
    main()
