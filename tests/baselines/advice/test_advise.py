"""One call for advice, and what is carried to the next."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from command import bikeshare
from hypothesis import given, settings
from hypothesis import strategies as st
from live_system import MONDAY, gbfs

from bikeshare_env import InputError
from bikeshare_env.baselines.advice import advise
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.city import load_city
from bikeshare_env.policies import as_policy

CITY = load_city("small")
IDS = CITY.ids.tolist()
NINE = MONDAY + timedelta(hours=9, minutes=7)
LOPSIDED = np.where(np.arange(CITY.stations) % 2, CITY.docks, 0)
TRUCKS = [
    {"truck": "A", "station": IDS[1], "load": 3},
    {"truck": "B", "station": IDS[8], "load": 15},
]


def feed(fill=LOPSIDED, time=NINE, **changes):
    """`s3={...}` changes station 3's report, and `s3=None` leaves it out."""
    status = gbfs(CITY, fill, time)
    reports = enumerate(status["data"]["stations"])
    status["data"]["stations"] = [
        one | own for at, one in reports if (own := changes.get(f"s{at}", {})) is not None
    ]
    return status


def ask(status=None, trucks=TRUCKS, policy="value", **options):
    return advise(CITY, status or feed(), trucks, policy, **{"now": NINE} | options).to_dict()


def visited(advice):
    return [[stop["station"] for stop in truck["stops"]] for truck in advice["trucks"]]


def touched(advice):
    ends = {offer[end] for offer in advice["offers"] for end in ("from", "to")}
    return ends.union(*visited(advice))


@pytest.fixture
def spy():
    class Spy(NoControl):
        """Sends every truck to station 2, and offers money everywhere."""

        def __init__(self, scenario):
            super().__init__(scenario)
            Spy.scenario = scenario

        def act(self, observation):
            Spy.seen = observation
            action = dict(super().act(observation))
            targets = {"truck_target": [2, 2], "truck_unload": [-99, 99]}
            return action | targets | {"prices": action["prices"] + 1.234}

    return Spy


def test_the_policy_sees_the_feeds_docks_local_time_and_day_type(spy):
    saturday = datetime(2025, 6, 6, 23, 33, tzinfo=UTC)  # Just past midnight in London
    report = {"num_bikes_available": 2, "num_bikes_disabled": 3, "num_docks_available": 4}
    status = feed(time=saturday, s0=report)
    assert ask(status, policy=spy)["time"] == "2025-06-07T00:33:00+01:00"
    assert (spy.seen["minute"], spy.seen["day_type"], spy.seen["fill"][0]) == (30, 1, 2)
    assert (spy.scenario.city.docks[0], spy.seen["out_of_service"][0]) == (6, 0)
    ask(status, policy=spy, world="realistic", timezone="America/New_York")
    assert (spy.seen["minute"], spy.seen["day_type"]) == (19 * 60 + 30, 0)
    assert (spy.scenario.city.docks[0], spy.seen["out_of_service"][0]) == (9, 3)


def test_a_plain_policy_gives_its_present_orders_and_nothing_is_remembered(spy, tmp_path):
    advice = ask(policy=spy, state=tmp_path / "state.json")
    assert visited(advice) == [[IDS[1], IDS[2]], [IDS[8], IDS[2]]]
    unloads = [truck["stops"][0]["unload"] for truck in advice["trucks"]]
    assert unloads == [-min(17, CITY.docks[1]), min(15, CITY.docks[8])]
    assert {offer["price"] for offer in advice["offers"]} == {1.2}
    assert "nothing is remembered" in advice["warnings"][0]
    assert not list(tmp_path.iterdir())
    assert len(ask(policy=spy, offers=3)["offers"]) == 3
    assert "were left out" in ask(feed(s2=None), policy=spy)["warnings"][-1]


UNUSABLE = [
    *({flag: False} for flag in ("is_installed", "is_renting", "is_returning")),
    {"num_bikes_available": 0, "num_docks_available": 0},
    {"last_reported": 86400},
    {"is_installed": 0, "num_bikes_available": None},
    {"last_reported": int(NINE.timestamp()) - 3 * 3600},
    None,
]


@pytest.mark.parametrize(
    "policy", ["value", "learned", "learned-2", "paper", "pilot", "threshold", "ppo"]
)
def test_unusable_stations_get_no_truck_and_no_offer(policy):
    before = ask(policy=policy)
    wanted = [stops[-1] for stops in visited(before)] + [o["to"] for o in before["offers"]]
    barred = dict(zip(dict.fromkeys([IDS[1], *wanted, *IDS]), UNUSABLE, strict=False))
    advice = ask(feed(**{f"s{IDS.index(s)}": how for s, how in barred.items()}), policy=policy)
    assert touched(advice).isdisjoint(barred)
    assert all(len(stops) > 1 for stops in visited(advice))
    said = " ".join(advice["warnings"])
    assert all(why in said for why in ("5 stations shut", "2 stations silent", "1 station missing"))


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(0, 7 * 1440))
def test_any_advice_can_be_carried_out(seed, minute):
    rng = np.random.default_rng(seed)
    fill, shut = rng.integers(CITY.docks + 1), rng.choice(CITY.stations, 5)
    status = feed(fill, MONDAY + timedelta(minutes=minute), **{f"s{s}": None for s in shut})
    advice = ask(status)
    assert touched(advice).isdisjoint(CITY.ids[shut])
    for truck, given_as in zip(advice["trucks"], TRUCKS, strict=True):
        loads = given_as["load"] - np.cumsum([stop["unload"] for stop in truck["stops"]])
        times = [advice["time"], *(stop["arrives"] for stop in truck["stops"])]
        assert ((loads >= 0) & (loads <= 20)).all() and times == sorted(times)


def test_an_agent_from_any_library_is_asked_through_its_wrappers():
    def agent(observation):
        return np.sin(np.arange(2 * CITY.stations, dtype=np.float32))

    advice = ask(feed(s3=None), policy=as_policy(agent, "BikeShareFlat-v0"))
    assert advice["offers"] and all(visited(advice)) and IDS[3] not in touched(advice)


def test_strangers_and_a_stale_feed_are_warned_of():
    assert ask()["warnings"] == []
    said = ask(feed(s4={"station_id": "new-1"}), now=NINE + timedelta(hours=2))["warnings"]
    assert "the city lacks 1 station: new-1" in said
    assert any("stale: it is 120 minutes old" in line for line in said)


def test_the_three_versions_of_gbfs_give_the_same_advice(tmp_path):
    first, third = feed(), feed() | {"last_updated": NINE.isoformat(), "version": "3.0"}
    for report in third["data"]["stations"]:
        report["num_vehicles_available"] = report.pop("num_bikes_available")
        report["num_vehicles_disabled"] = report.pop("num_bikes_disabled")
        report |= {"is_renting": True, "last_reported": NINE.astimezone(UTC).isoformat()}
    (path := tmp_path / "status.json").write_text(json.dumps(third), "utf-16")
    assert ask(path) == ask(first)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffTruck;Station;Load\r\nA;{1};3,0\r\n\r\nB ; {8} ;15\r\n;;\r\n",
        'load,van id,station name,driver\n3,A,"{name}",x\n15.0,B,{8},y',
        "truck\tstation\tload\tlat\tlon\nA\t\t3\t{lat}\t{lon}\nB\t{8}\t15\t\t\n",
        'truck,station,load\nA,"{lat}, {lon}",3\nB,{8},15\n',
    ],
)
def test_a_table_of_trucks_reads_as_people_save_it(text, tmp_path):
    place = {"name": CITY.names[1].upper(), "lat": CITY.lat[1] + 1e-4, "lon": CITY.lon[1]}
    (path := tmp_path / "trucks.csv").write_bytes(text.format(*IDS, **place).encode())
    assert ask(trucks=path) == ask()


def later(minutes, fill=LOPSIDED, **changes):
    return feed(fill, NINE + timedelta(minutes=minutes), **changes)


@pytest.mark.parametrize("policy", ["value", "learned", "learned-2", "paper", "pilot"])
def test_orders_stand_while_fills_waver(policy, tmp_path):
    state, rng = tmp_path / "state.json", np.random.default_rng(0)
    first = ask(policy=policy, state=state)
    assert ask(policy=policy, state=state)["trucks"] == first["trucks"]
    for minutes in (1, 2, 4, 9):
        fill = (LOPSIDED + rng.integers(-2, 3, CITY.stations)).clip(0, CITY.docks)
        advice = ask(later(minutes, fill), TRUCKS[::-1], policy, state=state)
        assert [own[:2] for own in visited(advice)[::-1]] == [own[:2] for own in visited(first)]


def test_a_truck_on_the_road_goes_on_until_its_stop_is_shut_or_has_no_need(tmp_path):
    def after(status, truck=None):
        state.write_bytes(remembered)
        return visited(ask(status, [truck or on_the_road, TRUCKS[1]], state=state))[0]

    state = tmp_path / "state.json"
    here, there, *_ = ask(state=state)["trucks"][0]["stops"]
    remembered, target = state.read_bytes(), IDS.index(there["station"])
    load = 3 - here["unload"]
    on_the_road = {"truck": "A", "lat": CITY.lat.max() + 0.01, "lon": CITY.lon[1], "load": load}
    mended = LOPSIDED + there["unload"] * (np.arange(CITY.stations) == target)
    assert after(later(3))[0] == IDS[target]
    assert after(later(3), TRUCKS[0] | {"load": load})[0] == IDS[target]
    assert IDS[target] not in after(later(3, **{f"s{target}": None}))
    assert after(later(3, mended))[0] != IDS[target]


@pytest.fixture
def sent(tmp_path):
    """Truck A's first stops, and a function for those that it gets in a later call."""

    def after(minutes, **truck):
        state.write_bytes(remembered)
        trucks = [{"truck": "A", "load": 3} | truck]
        return ask(later(minutes), trucks, state=state)["trucks"][0]["stops"]

    first = ask(trucks=TRUCKS[:1], state=(state := tmp_path / "state.json"))["trucks"][0]["stops"]
    remembered = state.read_bytes()
    return first, after


def work(stops):
    return [(stop["station"], stop["unload"]) for stop in stops]


def test_passing_another_station_does_not_end_an_order(sent):
    (here, *rest), after = sent
    passed = next(s for s in range(9) if IDS[s] not in (here["station"], rest[0]["station"]))
    place = {"lat": CITY.lat[passed], "lon": CITY.lon[passed]}
    assert work(after(2, load=3 - here["unload"], **place)) == work(rest)


def test_work_that_is_begun_or_done_early_changes_no_later_stop(sent):
    (here, there, *rest), after = sent
    one = int(np.sign(here["unload"]))
    begun = after(1, station=here["station"], load=3 - one)
    assert work(begun) == [(here["station"], here["unload"] - one), *work([there, *rest])]
    done = after(2, station=there["station"], load=3 - here["unload"] - there["unload"])
    assert work(done) == work(rest) != []


def test_a_late_or_distant_truck_has_its_times_put_back(sent):
    first, after = sent
    for early, late in zip(first[1:], after(20, station=IDS[1])[1:], strict=True):
        times = [datetime.fromisoformat(stop["arrives"]) for stop in (early, late)]
        assert times[1] - times[0] == timedelta(minutes=20)
    far = {"truck": "A", "lat": CITY.lat.max() + 0.1, "lon": CITY.lon[1], "load": 0}
    arrives = ask(trucks=[far])["trucks"][0]["stops"][0]["arrives"]
    assert datetime.fromisoformat(arrives) > NINE + timedelta(minutes=40)  # 11 km at 15 km/h


@pytest.mark.parametrize("day", [(2025, 3, 30), (2025, 10, 26)])
def test_times_and_orders_run_on_through_a_change_of_the_clocks(day, tmp_path):
    start = datetime(*day, 0, 56, tzinfo=UTC)
    rules = {"shift_start": 22, "shift_end": 6, "state": tmp_path / "state.json"}
    times = start, start + timedelta(minutes=5)
    before, after = (ask(feed(time=time), TRUCKS[:1], **rules) for time in times)
    assert visited(after) == visited(before) != [[]]
    for time, advice in zip(times, (before, after), strict=True):
        for stop in advice["trucks"][0]["stops"]:
            assert 0 <= (datetime.fromisoformat(stop["arrives"]) - time).total_seconds() < 3000


def test_a_feed_whose_reports_are_all_old_is_stale():
    status = later(-1200) | {"last_updated": NINE.isoformat()}
    assert "no station has reported for 20 hours" in ask(status)["warnings"][0]


def test_a_busy_morning_raises_the_level_that_is_planned_for(tmp_path):
    state, fill = tmp_path / "state.json", CITY.docks
    for minutes in range(-240, -100, 17):
        ask(later(minutes, fill := (fill - 1).clip(1)), (), state=state)
    assert json.loads(state.read_text())["memory"]["policy"]["forecaster"]["level"] > 1


def test_a_users_state_comes_back_as_data(tmp_path):
    class Counting(NoControl):
        calls = 0

        def act(self, observation):
            self.calls += 1
            action = dict(super().act(observation))
            return action | {"prices": action["prices"] + self.calls}

        def get_state(self):
            return {"calls": self.calls if self.calls < 3 else np.zeros(2)}

        def set_state(self, state):
            self.calls = state["calls"]

    options = {"policy": Counting, "state": tmp_path / "state.json"}
    assert [ask(later(n), **options)["offers"][0]["price"] for n in (0, 1)] == [1, 2]
    assert "older than the last" in ask(later(-5), **options)["warnings"][-1]
    with pytest.raises(InputError, match="must give JSON data"):
        ask(later(2), **options)
    assert "starts afresh" in ask(later(2), TRUCKS[:1], **options)["warnings"][-1]


def with_truck(**changes):
    return {"trucks": [TRUCKS[0] | changes, TRUCKS[1]]}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        *(
            ({"status": feed(s3={"num_bikes_available": bad})}, f"available of station {IDS[3]} is")
            for bad in (float("nan"), -1, 2.5, None, "many", 10**9)
        ),
        ({"status": feed(s3={"station_id": IDS[4]})}, "two different reports"),
        ({"status": {"data": {"stations": []}}}, "not one GBFS station_status"),
        ({"status": feed() | {"data": {"stations": []}}}, "none of small's stations"),
        (with_truck(load="NaN"), "truck A: its load must be a whole number"),
        (with_truck(load=21), "truck_capacity"),
        (with_truck(station="nowhere"), "truck A: no station of small"),
        (with_truck(station=None), "needs a station, or a latitude"),
        (with_truck(station="-0.10, 51.50"), "km from any station"),
        (with_truck(truck="B"), "a name of its own"),
        (with_truck(truck="Total"), "row of totals"),
        ({"days": 3}, "takes no setting days"),
    ],
)
def test_a_mistake_is_named_and_the_state_stays(mistake, message, tmp_path):
    ask(state=(state := tmp_path / "state.json"))
    before = state.read_bytes()
    with pytest.raises(InputError, match=message):
        ask(state=state, **mistake)
    assert state.read_bytes() == before


def test_a_file_that_is_not_this_citys_state_is_refused(tmp_path):
    ask(state=(state := tmp_path / "state.json"))
    text, tiny = state.read_text(), load_city("tiny")
    with pytest.raises(InputError, match="other stations"):
        advise(tiny, gbfs(tiny, tiny.fill, NINE), state=state)
    for damaged in (text[:200], text.replace('"paid":0.0', '"paid":NaN'), "truck,load", "[]"):
        state.write_text(damaged)
        with pytest.raises(InputError, match="damaged"):
            ask(state=state)
        assert state.read_text() == damaged


def test_a_stored_state_of_version_1_is_carried_on(tmp_path):
    stored = Path(__file__).parents[2] / "fixtures/v3/advice-state.json"
    (state := tmp_path / "state.json").write_bytes(stored.read_bytes())
    orders = json.loads(stored.read_text())["memory"]["orders"].values()
    advice = ask(later(2), state=state)
    assert advice["warnings"] == []
    assert [own[1] for own in visited(advice)] == [IDS[order[3][0][0]] for order in orders]


def test_the_command_prints_names_and_writes_a_page(tmp_path):
    (tmp_path / "status.json").write_text(json.dumps(feed()))
    (tmp_path / "trucks.csv").write_text(f"truck,station,load\n<b>A</b>,{IDS[1]},3\n")
    files = ["small", "--status", "status.json", "--trucks", "trucks.csv"]
    run = bikeshare("advise", *files, "--json", "-o", "page", "--state", "s.json", cwd=tmp_path)
    printed = json.loads(run.stdout)
    advice = advise(CITY, tmp_path / "status.json", tmp_path / "trucks.csv")
    assert printed == advice.to_dict() and "warning: the feed is stale" in run.stderr
    page = (tmp_path / "page/report.html").read_text()
    assert "<b>" not in page and "<img" in page and (tmp_path / "s.json").exists()
    for stop in printed["trucks"][0]["stops"]:
        assert stop["name"] in page and stop["name"] in str(advice)
