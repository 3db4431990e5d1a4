"""The declarations of the settings, against the releases and the scenario's own behaviour."""

import pytest

from bikeshare_env import __version__
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.settings import SETTINGS, preset

# Stored tables are read by these, so they never change.
RELEASED = {
    "1.0": "city days day_type step_minutes bikes demand demand_scale demand_bias demand_swing "
    "first_replay_day neighbours max_price max_cost_per_km event_cost trucks truck_capacity "
    "truck_speed handling_minutes shift_start shift_end depot",
    "1.1": "world weather weather_error swing_persistence hourly_swing return_share history_days "
    "history_seed fault_chance broken_share walk_share walk_km max_walk_km minutes_per_bike "
    "road_factor truck_km_cost operator_view",
}


def test_each_setting_names_the_release_that_added_it():
    for release, names in RELEASED.items():
        assert {name for name in SETTINGS if SETTINGS[name].since == release} == set(names.split())
    assert {one.since for one in SETTINGS.values()} <= {*RELEASED, __version__.rpartition(".")[0]}


def test_the_realistic_world_is_as_released():
    always = {
        "fault_chance": 0.003,
        "walk_share": 0.5,
        "handling_minutes": 1,
        "minutes_per_bike": 0.5,
        "road_factor": 1.3,
        "operator_view": True,
    }
    drawn = {
        "weather": True,
        "demand_swing": 0.2,
        "swing_persistence": 0.5,
        "hourly_swing": 0.08,
        "return_share": 0.4,
        "history_days": 21,
    }
    assert preset("realistic") == always | drawn
    assert preset("realistic", "replay") == always
    assert preset("paper") == {}


@pytest.mark.parametrize(
    "given", [{}, {"world": "realistic", "bikes": 9, "broken_share": 0, "depot": "id:2"}]
)
def test_values_are_stored_as_the_declared_kind(given):
    stored = Scenario("tiny", **given).to_dict()
    assert list(stored) == list(SETTINGS)
    for name, one in SETTINGS.items():
        assert type(stored[name]) is one.kind or (one.optional and stored[name] is None), name
