"""Advice for a system with e-bikes."""

import json
from datetime import timedelta

import numpy as np
import pytest
from live_system import MONDAY, advised_week, gbfs

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.advice import advise
from bikeshare_env.city import load_city
from bikeshare_env.envs import idle_action
from bikeshare_env.sim import Scenario

CITY, NINE = load_city("tiny"), MONDAY + timedelta(hours=9)
FILL, EBIKES, DISABLED = [5, 6, 4, 5, 3, 2], [2, 6, 0, 1, 3, 0], [3, 0, 0, 1, 0, 0]
TRUCK = {"truck": "A", "station": CITY.ids[0], "load": 6, "ebikes": 4, "batteries": 9}


def ask(status=None, trucks=(TRUCK,), orders=None, **keywords):
    """The advice of a policy that gives these orders, and what it was shown."""
    shown = {}

    class Fixed:
        def __init__(self, scenario):
            self.action = idle_action(scenario)
            for key, value in (orders or {}).items():
                self.action[key][0] = value

        def reset(self, seed=None):
            pass

        def act(self, observation):
            shown.update(observation)
            return self.action

    status = status or gbfs(CITY, FILL, NINE, DISABLED, EBIKES)
    return advise(CITY, status, trucks, Fixed, now=NINE, **{"world": "electric"} | keywords), shown


def test_the_policy_is_shown_the_kinds_and_is_told_what_is_assumed(tmp_path):
    table = tmp_path / "trucks.csv"
    table.write_text(
        f"Truck,Station,Bikes,E-bikes,Batteries\nA,{CITY.ids[0]},6,4,9\nB,{CITY.ids[1]},9,,\n"
    )
    advice, seen = ask(trucks=table)
    assert seen["ebikes"].tolist() == seen["charge"][:, 3].tolist() == EBIKES
    assert seen["out_of_service"].tolist() == seen["charge"][:, 0].tolist() == DISABLED
    assert (seen["truck_ebikes"].tolist(), seen["truck_batteries"].tolist()) == ([4, 4], [9, 50])
    said = " ".join(advice.warnings)
    assert all(words in said for words in ("flat e-bike", "no batteries given", "no chargers"))


def test_kinds_come_from_a_list_of_types_or_else_from_the_fleets_share(tmp_path):
    status, types = gbfs(CITY, FILL, NINE), tmp_path / "vehicle_types.json"
    for station, bikes, ebikes in zip(status["data"]["stations"], FILL, EBIKES, strict=True):
        counts = {"7": ebikes, "8": bikes - ebikes}.items()
        station["vehicle_types_available"] = [{"vehicle_type_id": t, "count": n} for t, n in counts]
    kinds = {"7": "electric_assist", "8": "human"}.items()
    listed = [{"vehicle_type_id": name, "propulsion_type": kind} for name, kind in kinds]
    types.write_text(json.dumps({"data": {"vehicle_types": listed}}))
    assert ask(status, vehicle_types=types)[1]["ebikes"].tolist() == EBIKES
    advice, seen = ask(status, ebike_share=0.5)
    assert seen["ebikes"].tolist() == [3, 3, 2, 3, 2, 1]
    assert all(words in " ".join(advice.warnings) for words in ("--vehicle-types", "6 stations"))


def test_ebikes_that_a_feeds_totals_leave_out_are_added():
    advice, seen = ask(gbfs(CITY, np.subtract(FILL, EBIKES), NINE, 0, EBIKES))
    assert (seen["fill"].tolist(), seen["ebikes"].tolist()) == (FILL, EBIKES)
    assert "leave out its e-bikes" in advice.warnings[0]


@pytest.mark.parametrize(
    ("orders", "work"),
    [
        ({"truck_unload": 3}, (3, 2, 3)),
        ({"truck_ebike_unload": 2, "truck_swaps": 0}, (0, 2, 0)),
        ({"truck_ebike_unload": 9, "truck_swaps": 20}, (0, 3, 5)),
        ({"truck_unload": -5, "truck_ebike_unload": -5, "truck_swaps": 1}, (-5, -3, 1)),
    ],
)
def test_a_stop_has_the_kinds_and_swaps_that_can_be_done(orders, work):
    (stop,) = ask(orders=orders)[0].to_dict()["trucks"][0]["stops"]
    assert (stop["unload"], stop["ebikes"], stop["swaps"]) == work


def test_the_text_the_json_and_the_page_have_swaps_and_bonuses(tmp_path):
    orders = {"prices": [1, 1, 0, 0, 0], "low_bonus": [0, -3, 2, 0, 0], "truck_ebike_unload": 2}
    advice, _ = ask(orders=orders, output=tmp_path)
    ends = CITY.ids[advice.system.scenario.neighbour_stations[0]]
    assert advice.to_dict()["bonuses"] == [
        {"from": CITY.ids[0], "to": ends[2], "bonus": 2},
        {"from": CITY.ids[0], "to": ends[1], "bonus": -1},
    ]
    for text in (str(advice), (tmp_path / "report.html").read_text()):
        assert all(words in text for words in ("batteries to swap", "unload 2", "+2.00"))


def test_without_ebikes_in_the_scenario_it_only_says_that_the_feed_has_some():
    advice, _ = ask(orders={"truck_unload": 1}, world="realistic")
    assert "world=electric" in advice.warnings[0]
    assert "swaps" not in json.dumps(advice.to_dict())


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"ebikes": 7}, "must count its 7 e-bikes"),
        ({"ebikes": "some"}, "whole number of e-bikes"),
        ({"batteries": 51}, "--set truck_batteries=N"),
    ],
)
def test_a_truck_that_cannot_be_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        ask(trucks=[TRUCK | cells])


def test_days_of_advice_save_most_of_what_the_policy_does(tmp_path):
    rules = {"world": "electric", "step_minutes": 20, "demand_scale": 2, "drain_per_km": 0.1}
    scenario = Scenario("tiny", trucks=1, days=3, day_type="week", **rules)
    none, own = (
        run_episode(scenario, make_policy(name, scenario), 0).cost for name in ("none", "value")
    )
    advised, _ = advised_week(scenario, "value", 0, tmp_path / "state.json", **rules)
    assert none - advised > 0.8 * (none - own) > 0


def test_ebikes_without_the_operators_view_are_refused():
    with pytest.raises(InputError, match="needs operator_view"):
        ask(operator_view=False)
