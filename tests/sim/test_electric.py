"""The electric world, against a slow model, closed forms and its invariants."""

import dataclasses
from collections import Counter

import numpy as np
import pytest
from cities import line, make_city
from env_helpers import BRISK, equal_values, row, same, samples
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from slow_fleet import SlowFleet

from bikeshare_env import InputError
from bikeshare_env.baselines import combine, make_policy
from bikeshare_env.city import Electric, HeldOut, load_city, save_city
from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.sim import Scenario

ELECTRIC = BRISK | {"world": "electric", "drain_per_km": 0.2, "truck_batteries": 6}
OPTIONAL = "low_bonus", "truck_ebike_unload", "truck_swaps"


def replayed_town(rng, **settings):
    count = 500
    trips = HeldOut(
        ["2025-07-01"],
        np.zeros(count),
        np.sort(rng.integers(420, 900, count)),
        *rng.integers(5, size=(2, count)),
        rng.integers(1, 15, count),
        rng.integers(-1, 2, count),
    )
    docks = rng.integers(4, 14, 5)
    city = make_city(rng.uniform(0, 1.5, (5, 2)), docks, rng.binomial(docks, 0.7), held_out=trips)
    usual = {"walk_share": 0, "fault_chance": 0.05, "broken_share": 0.2, "drain_per_km": 0.25}
    usual |= {"trucks": 2, "truck_capacity": 4, "truck_batteries": 5, "shift_end": 13}
    return Scenario(city, world="electric", demand="replay", **usual | settings)


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (0, {"charger_share": 0.2}),
        (1, {"charger_share": 0.4, "ebike_share": 1, "charge_hours": 1}),
        (2, {"swap_minutes": 4, "minutes_per_bike": 2, "step_minutes": 10, "ebike_share": 0.7}),
    ],
)
def test_every_step_equals_a_slow_model_that_follows_each_bike(seed, changes):
    rng = np.random.default_rng(seed)
    env = BikeShareEnv(replayed_town(rng, **changes))
    env.reset(seed=seed)
    slow, totals = SlowFleet(env), Counter()
    for action in samples(env.action_space, 16 * 60 // env.scenario.step_minutes, seed):
        action["prices"] *= rng.random() < 0.3
        action = {k: part for k, part in action.items() if k not in OPTIONAL or rng.random() < 0.6}
        seen, _, _, _, info = env.step(action)
        counts = slow.step(action)
        for key, value in slow.observe().items():
            assert np.array_equal(seen[key], value), (slow.minute, key)
        assert info == pytest.approx({key: counts[key] for key in info})
        totals += counts + Counter(flat=seen["charge"][:, 0].sum())
    assert all(totals[key] for key in ("swaps", "flat", "payouts", "full_events", "empty_events"))
    assert bool(totals["settled"]) == (env.scenario.ebike_share < 1)


def ebikes_in(seen):
    keys = "charge", "faulty_ebikes", "riding_ebikes", "truck_ebikes"
    return sum(np.sum(seen.get(key, 0)) for key in keys)


@settings(max_examples=15)
@given(
    st.integers(0, 2**32),
    st.fixed_dictionaries(
        {
            "ebike_share": st.sampled_from([0.01, 0.5, 1]),
            "trucks": st.integers(0, 3),
            "flat_charge": st.sampled_from([0, 0.2, 0.4]),
            "low_charge": st.sampled_from([0.4, 1]),
            "charger_share": st.sampled_from([0, 0.3, 1]),
            "swap_minutes": st.sampled_from([0, 7]),
            "fault_chance": st.sampled_from([0, 0.2]),
        }
    ),
)
def test_no_bike_is_lost_under_any_actions_or_redrawn_futures(seed, changes):
    env = BikeShareEnv(**ELECTRIC | changes)
    fleet = env.scenario.city.bikes
    ebikes = ebikes_in(env.reset(seed=seed)[0])
    assert ebikes == pytest.approx(changes["ebike_share"] * fleet, abs=1)
    for step, action in enumerate(samples(env.action_space, 72, seed)):
        seen = env.step(action)[0]
        held = "fill", "out_of_service", "riding", "truck_load"
        assert sum(np.sum(seen.get(key, 0)) for key in held) == fleet
        assert ebikes_in(seen) == ebikes
        assert (seen["charge"][:, 1:].sum(axis=1) == seen["ebikes"]).all()
        assert (seen["ebikes"] <= seen["fill"]).all()
        assert (seen["charge"][:, 0] + seen["faulty_ebikes"] <= seen["out_of_service"]).all()
        assert seen in env.observation_space
        if step % 9 == 0:
            assert same(env.restore(env.snapshot(), future=step), seen)


def day_of(env, action=None):
    env.reset(seed=0)
    steps = [env.step(action or idle_action(env.scenario)) for _ in range(72)]
    totals = Counter()
    for step in steps:
        totals.update(step[4])
    return totals, [step[0] for step in steps]


def two_stations(fill=500, **settings):
    """Riders go round in half an hour, and a station never runs out of a kind that it has."""
    city = make_city(line(0, 3), 1000, fill, np.eye(2) * 3, minutes=30)
    return BikeShareEnv(city=city, trucks=0, step_minutes=20, **settings)


def test_tastes_refusals_and_speeds_are_as_set():
    totals, seen = day_of(two_stations(ebike_share=0.5, ebike_time_factor=0.5))
    assert totals["ebike_rides"] / totals["customers"] == pytest.approx(0.67, abs=0.02)
    assert totals["settled"] == totals["empty_events"] == 0
    riding = np.mean([[one["riding_ebikes"], one["riding"]] for one in seen[2:]], axis=0)
    assert riding == pytest.approx([6 * 0.67 * 15, 6 * (0.67 * 15 + 0.33 * 30)], rel=0.05)

    totals, _ = day_of(two_stations(ebike_share=1e-9, ebike_only_share=0.6))
    assert totals["empty_events"] / totals["customers"] == pytest.approx(0.67 * 0.6, abs=0.02)
    assert totals["settled"] / totals["customers"] == pytest.approx(0.67 * 0.4, abs=0.02)

    totals, _ = day_of(two_stations(ebike_share=1, classic_only_share=1))
    assert totals["ebike_rides"] == totals["customers"]


def test_e_bikes_that_differ_in_nothing_change_no_trajectory():
    plain, mixed = (BikeShareEnv(**BRISK, world="realistic", ebike_share=e) for e in (0, 0.5))
    for env in plain, mixed:
        env.reset(seed=3)
    for action in samples(plain.action_space, 72):
        one, other = plain.step(action), mixed.step(action)
        assert same(one[0], {key: other[0][key] for key in one[0]}) and one[1] == other[1]


def test_a_customer_walks_on_to_the_kind_that_she_must_have():
    city = make_city(line(0, 0.1, 5), 1000, [1, 900, 0], [[0, 0, 0.2], [0] * 3, [0] * 3])
    tastes = {"ebike_share": 0.4, "ebike_taste": 1, "ebike_only_share": 1, "walk_share": 1}
    totals, seen = day_of(BikeShareEnv(city=city, trucks=0, step_minutes=20, **tastes))
    assert totals["ebike_rides"] == totals["empty_events"] == totals["customers"] > 200
    assert seen[-1]["fill"][0] == 1


def test_actions_change_neither_the_customers_nor_their_tastes():
    env = two_stations(ebike_share=0.5, ebike_time_factor=0.5)
    idle, _ = day_of(env)
    paying, _ = day_of(env, {"prices": np.full((2, 1), 5.0)})
    assert paying["payouts"] > 0
    assert all(idle[key] == paying[key] for key in ("customers", "ebike_rides"))


@pytest.mark.parametrize("encoding", [None, "flat"])
def test_a_batch_equals_single_environments(encoding):
    batch = BikeShareVectorEnv(3, **ELECTRIC, encoding=encoding)
    single = BikeShareEnv(**ELECTRIC, encoding=encoding)
    batch.reset(seed=5)
    single.reset(seed=7)
    for actions in samples(batch.action_space, 72):
        all_seen, rewards, *_ = batch.step(actions)
        seen, reward, *_ = single.step(row(actions, 2))
        assert equal_values(row(all_seen, 2), seen) and rewards[2] == pytest.approx(reward)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("changes", [{}, {"trucks": 0}, {"encoding": "unsigned"}])
def test_gymnasiums_checker_passes(changes):
    check_env(BikeShareEnv(**ELECTRIC | changes), skip_render_check=True)


def test_the_idle_action_means_what_leaving_keys_out_does():
    whole, short = BikeShareEnv(**ELECTRIC), BikeShareEnv(**ELECTRIC)
    idle = idle_action(whole.scenario)
    assert idle in whole.action_space
    for env in whole, short:
        env.reset(seed=0)
    for action in samples(whole.action_space, 72):
        said = {key: part for key, part in action.items() if key not in OPTIONAL}
        assert same(whole.step(idle | said), short.step(said))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"low_bonus": np.nan}, "low_bonus holds NaN"),
        ({"truck_swaps": 0.5}, "truck_swaps must hold whole numbers"),
        ({"truck_swap": 1}, "truck_swaps"),
    ],
)
def test_a_bad_order_is_refused_and_nothing_moves(changes, message):
    env = BikeShareEnv(**ELECTRIC)
    env.reset(seed=0)
    idle, before = idle_action(env.scenario), env.seen()
    with pytest.raises(InputError, match=message):
        env.step(idle | {key: 0 * idle.get(key, 0) + value for key, value in changes.items()})
    assert same(env.seen(), before)


def test_combine_takes_each_sides_orders_for_e_bikes():
    class Fixed:
        def __init__(self, scenario, size):
            self.action = {key: 0 * part + size for key, part in idle_action(scenario).items()}

        def reset(self, seed=None):
            pass

        def act(self, observation):
            return self.action

    env = BikeShareEnv(**ELECTRIC)
    both = combine(trucks=lambda s: Fixed(s, 1), prices=lambda s: Fixed(s, 2))
    action = make_policy(both, env.scenario).act(env.reset(seed=0)[0])
    assert [action[key].max() for key in OPTIONAL] == [2, 1, 1]


def test_a_citys_own_figures_come_between_ours_and_the_users(tmp_path):
    tiny = load_city("tiny")
    own = np.arange(tiny.stations) == tiny.docks.argmin()
    fitted = Electric(ebike_share=0.3, ebike_time_factor=0.5, ride_share=0.4)
    save_city(dataclasses.replace(tiny, electric=fitted, chargers=own), tmp_path / "city.npz")
    scenario = Scenario(tmp_path / "city.npz", world="electric")
    for one in scenario, scenario.forecast():
        assert (one.ebike_share, one.ebike_only_share) == (0.3, 0.6)
        assert one.time_factors == pytest.approx((1.25, 0.625))
        assert (one.chargers == own).all()
    more = scenario.replace(charger_share=2 / tiny.stations).chargers
    assert set(np.flatnonzero(more)) == {tiny.docks.argmin(), tiny.docks.argmax()}
    assert scenario.replace(ebike_share=0.9).replace(trucks=1).ebike_share == 0.9
    assert scenario.replace(city="tiny") == Scenario("tiny", world="electric")
    assert scenario.replace(world="realistic") == Scenario(scenario.city, world="realistic")


def test_an_order_for_e_bikes_is_refused_where_there_are_none():
    env = BikeShareEnv(**BRISK)
    env.reset(seed=0)
    with pytest.raises(InputError, match="needs an ebike_share"):
        env.step(idle_action(env.scenario) | {"truck_swaps": [1, 1]})
