"""Write a controller as one function, and score it.

python examples/by_hand.py
"""

import numpy as np

from bikeshare_env.baselines import evaluate
from bikeshare_env.envs import Features, StationVectorEnv
from bikeshare_env.policies import as_policy

# Over the next two hours, by the forecast: the bikes to spare, and the free docks to spare.
BIKES, DOCKS = map(Features.STATION.index, ("bike_margin_120", "dock_margin_120"))


def balance(stations):
    """Given a row of features for each station, return each one's price signal and request."""
    need = stations[:, DOCKS] - stations[:, BIKES]  # Positive where bikes will run out first.
    return np.column_stack([0.3 * need, 0.5 * need])


policy = as_policy(balance, StationVectorEnv(city="small"))
print(evaluate(["none", "threshold", "value", policy], "small", episodes=5, jobs=1))
