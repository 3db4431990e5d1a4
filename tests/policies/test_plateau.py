import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.policies.paper.plateau import Plateaus, plateau
from bikeshare_env.policies.routing.network import Utility, loss
from bikeshare_env.sim import Scenario


def algorithm_1(eta, docks, fill, moved_fill):
    """The paper's utility, a minute at a time."""
    utility = 0
    for net in eta:
        if moved_fill == fill:
            break
        after, moved_after = (max(0, min(f + net, docks)) for f in (fill, moved_fill))
        utility += abs(moved_fill - moved_after) - abs(fill - after)
        fill, moved_fill = after, moved_after
    return utility


@given(
    st.integers(0, 10**6),
    st.integers(1, 40),
    st.sampled_from([0.005, 0.05, 0.5]),
    st.integers(0, 1439),
)
def test_utility_is_algorithm_1s(seed, docks, size, start):
    rng = np.random.default_rng(seed)
    eta = rng.normal(0, size, (144, 1))
    low, high = plateau(eta, np.array([docks], float), start, start + 1440)
    utility = Utility(low[None], high[None], np.zeros((0, 0)), np.zeros(0))
    for fill, moved in rng.uniform(0, docks, (5, 2)):
        expected = algorithm_1(np.repeat(eta, 20)[start : start + 1440], docks, fill, moved)
        assert loss(utility, 0, 0, fill) - loss(utility, 0, 0, moved) == pytest.approx(
            expected, abs=1e-9
        )


def test_fridays_plateau_looks_into_saturday():
    scenario = Scenario("small", day_type="week", days=7)
    eta = np.repeat(np.vstack(scenario.arrival_rates - scenario.departure_rates), 20, axis=0)
    low, high = Plateaus(scenario).at(4 * 1440 + 1085)
    for s, docks in enumerate(scenario.city.docks):
        gains = [algorithm_1(eta[1085 : 1085 + 1440, s], docks, 0, f) for f in (low[s], docks)]
        assert gains == pytest.approx([low[s], low[s] - (docks - high[s])])
