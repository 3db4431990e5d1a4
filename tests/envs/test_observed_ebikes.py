"""States from observations that have e-bikes."""

import numpy as np
import pytest
from env_helpers import BRISK, equal_values, samples
from hypothesis import given, settings
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.envs import BikeShareEnv, Snapshot, make_observation
from bikeshare_env.sim import Scenario

RULES = BRISK | {"world": "electric", "drain_per_km": 0.2, "fault_chance": 0.05}
SCENARIO = Scenario(**RULES)
GIVEN = "fill", "ebikes", "charge", "faulty_ebikes", "truck_load", "truck_ebikes", "riding_ebikes"


def fleet_of(env):
    """Its bikes and its e-bikes."""
    state, seen = env.simulator.state, env.seen()
    bikes = state.broken.sum() + sum(seen[key].sum() for key in ("fill", "riding", "truck_load"))
    keys = "charge", "faulty_ebikes", "riding_ebikes", "truck_ebikes"
    assert (state.broken >= seen["charge"][..., 0] + seen["faulty_ebikes"]).all()
    assert (seen["charge"][..., 1:].sum(axis=-1) == seen["ebikes"]).all()
    return bikes, sum(seen[key].sum() for key in keys)


@settings(max_examples=20, deadline=None)
@given(
    seed=st.integers(0, 99),
    steps=st.integers(1, 60),
    view=st.booleans(),
    share=st.sampled_from([0.45, 1]),
    keys=st.sampled_from([GIVEN, GIVEN[:1], GIVEN[1:2], GIVEN[2:3], GIVEN[2:], GIVEN[4:]]),
)
@pytest.mark.filterwarnings("ignore:.*taken to be ridden")
def test_any_moment_comes_back_whole_or_in_part_and_keeps_its_bikes(seed, steps, view, share, keys):
    env = BikeShareEnv(**RULES, operator_view=view, ebike_share=share)
    env.reset(seed=seed)
    fleet, actions = fleet_of(env), samples(env.action_space, 70, seed)
    for action in actions[:steps]:
        seen = env.step(action)[0]
    known = {key: seen[key] for key in ("minute", *keys)}
    if keys == GIVEN and view:
        known["out_of_service"] = seen["out_of_service"]
    made = make_observation(env.scenario, **known)
    assert all(np.array_equal(made[key], seen[key]) for key in known)
    for start in (seen, made):
        assert equal_values(
            env.restore(Snapshot.from_observation(env.scenario, start, seed)), start
        )
        for action in actions[steps : steps + 10]:
            env.step(action)
            assert fleet_of(env) == fleet


def test_what_is_left_out_is_as_an_episode_starts():
    start, made = BikeShareEnv(SCENARIO).reset(seed=0)[0], make_observation(SCENARIO)
    for key in (*GIVEN, "out_of_service", "truck_batteries"):
        np.testing.assert_array_equal(made[key], start[key])


def moved(key, place, by):
    def change(seen):
        seen[key][place] += by

    return change


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([moved("ebikes", 0, 1)], "do not add up to ebikes"),
        ([moved("charge", (0, 0), 3)], "more flat and faulty e-bikes than out_of_service"),
        ([moved("ebikes", 0, 1), moved("charge", (0, 3), 1)], "gains e-bikes"),
        ([moved("truck_ebikes", 1, 1)], r"truck_ebikes\[1\] is more than truck_load"),
        ([moved("riding_ebikes", (), 1)], "riding_ebikes is more than riding"),
        ([moved("truck_batteries", 0, 1)], "truck_batteries"),
    ],
)
def test_keys_that_disagree_are_refused(changes, cause):
    seen = make_observation(SCENARIO)
    for change in changes:
        change(seen)
    with pytest.raises(InputError, match=cause):
        Snapshot.from_observation(SCENARIO, seen)


def test_a_band_that_the_settings_leave_no_room_for_is_refused():
    with pytest.raises(InputError, match="column 1 of charge"):
        Snapshot.from_observation(SCENARIO.replace(low_charge=0.2), make_observation(SCENARIO))
