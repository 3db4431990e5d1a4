"""`report --target`: the choice of a mix, and the page that a manager reads."""

import csv
import dataclasses
import re
import sys

import numpy as np
import polars as pl
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st
from reports import NAME, Page, made_up
from typer.testing import CliRunner

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.baselines.report import write_report
from bikeshare_env.baselines.report.fleet.answer import answer
from bikeshare_env.baselines.report.fleet.chart import cost_against_service
from bikeshare_env.baselines.report.fleet.question import ask, parse_targets
from bikeshare_env.baselines.report.fleet.rerun import watched
from bikeshare_env.baselines.report.variants import situations
from bikeshare_env.baselines.sweep import read_episodes, run_sweep
from bikeshare_env.baselines.sweep.episodes_csv import write_episodes
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city import load_city
from bikeshare_env.cli.app import app
from bikeshare_env.sim import Scenario

TINY = load_city("tiny")
PAYING = "threshold:price=2"
ROADS = np.triu(np.full((TINY.stations, TINY.stations), 9.0)) + 2
WORLD = {"burn_in": 1, "days": 2, "demand_scale": 2, "truck_minutes": ROADS}
OWN_POLICY = """
import numpy as np

class Steps:
    '''Station 0 offers nothing, 1 up to £1, and 2 more than is allowed.'''

    def __init__(self, scenario):
        pass

    def reset(self, seed=None):
        pass

    def act(self, observation):
        return {"prices": np.array([[0, 0], [0.5, 1], [9, 0]], np.float32)}
"""


def answered(table, folder, target=0, play=None):
    """The first situation's answer."""
    found = [one.with_files(Store(folder)) for one in situations(table)]
    return answer(found[0], ask(target, 40), found, play)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Only offers with 1 truck can meet a target above that of doing nothing."""
    folder = tmp_path_factory.mktemp("sweep")
    names = np.array([f"{NAME} {number}" for number in range(TINY.stations)])
    config = {
        "city": dataclasses.replace(TINY, names=names),
        "seeds": 2,
        **WORLD,
        "block": [{"trucks": 1, "policy": PAYING}, {"trucks": 3, "policy": "none"}],
    }
    run_sweep(config, folder, jobs=1, progress=False)
    return folder


@pytest.fixture(scope="module")
def paying(folder):
    return read_episodes(folder).filter(policy=PAYING)


@pytest.fixture(scope="module")
def reluctant():
    settings = {"trucks": 1, "max_cost_per_km": 60, **WORLD}
    (result,) = evaluate(PAYING, "tiny", episodes=2, jobs=1, **settings).results
    return result


@pytest.fixture
def own_sweep(tmp_path, monkeypatch):
    """A quarter of riders arrive at station 0, half at 1 and a quarter at 2."""
    (tmp_path / "stepped.py").write_text(OWN_POLICY, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    city = make_city(line(0, 0.3, 0.6), 20, 10, [[0, 0.01, 0], [0.01, 0, 0.01], [0, 0.01, 0]])
    config = {"city": city, "policy": "stepped:Steps", "trucks": 0, "days": 1, "seeds": 2}
    table = run_sweep(config, tmp_path, jobs=1, progress=False, max_cost_per_km=[20, 60])
    del sys.modules["stepped"]
    yield table, city
    sys.modules.pop("stepped", None)


@given(
    st.dictionaries(
        st.tuples(st.sampled_from(["greedy", "paper", "value", "own:Rule:a=1"]), st.integers(0, 4)),
        st.tuples(
            st.sampled_from([0.8, 0.9, 0.95]), st.sampled_from([0, 70, 5000]), st.integers(0, 2000)
        ),
        min_size=1,
    ),
    st.sampled_from([0.85, 0.9, 0.99]),
    st.sampled_from([0, 50, 1440]),
    st.integers(0, 100),
)
def test_the_cheapest_mixes_are_those_of_brute_force(grid, level, minutes, hourly):
    variants = [(*key, *value) for key, value in grid.items()]
    costs = sorted(
        (trucks * 14 * hourly + paid / 2, paid)
        for _, trucks, got, paid, empty in variants
        if got >= level and empty <= minutes * 2 * TINY.stations
    )
    question = ask({"service_level": level, "empty_minutes": minutes}, hourly)
    one = answer(made_up(*variants, city=TINY), question, [], play=False)
    assert one.found == bool(costs) != one.finding().startswith("Nothing")
    if costs:
        assert one.chosen.total.mean == costs[0][0]
    if unpaid := [cost for cost, paid in costs if not paid]:
        assert one.unpaid.total.mean == unpaid[0] and one.unpaid.meets(question)
    else:
        assert one.unpaid is None or not one.unpaid.meets(question)


def test_trucks_that_a_pricer_never_uses_are_free():
    one = made_up(("greedy", 1, 0.9, 0), ("mpc:alpha=1", 4, 0.9, 1000))
    found = answer(one, ask(0.9, 40), [])
    assert [mix.total.mean for mix in found.mixes] == [500, 560]
    assert "1 truck, at £560 a day for 90.0% service. That is £60 a day more" in found.finding()


def test_the_closest_mixes_stand_in_and_the_chart_marks_them():
    grid = ("greedy", 1, 0.8, 0), ("greedy", 2, 0.85, 0), ("paper", 2, 0.9, 200)
    found = answer(made_up(*grid), ask(0.95, 10), [])
    assert "The highest is 0.9000 ± 0.0000, by paper, 2 trucks." in found.finding()
    assert "no mix that was run meets the target. The closest is 2 trucks" in found.finding()
    (axes,) = cost_against_service(found, "").axes
    marks = {one.get_label(): np.array(one.get_xydata()).tolist() for one in axes.lines}
    assert marks["closest"] == [[0.9, 380]] and marks["best without offers"] == [[0.85, 280]]
    assert list(axes.lines[-1].get_xdata()) == [0.95, 0.95] and axes.get_xlim()[1] > 0.95


def test_a_near_miss_does_not_read_as_the_target():
    shown = [ask(0.97, 1).format("service_level", Estimate(x, None)) for x in (0.96996, 0.9712)]
    assert shown == ["96.996%", "97.1%"]


def test_the_page_is_about_the_chosen_mix(folder, paying, reluctant, tmp_path):
    level = paying["service_level"].mean()
    flags = ["--target", f"{100 * level - 0.1:.2f}%", "--truck-hour-cost=40", "--currency=<b>$"]
    minutes = paying["empty_minutes"].mean() / (2 * TINY.stations)
    flags += ["--target", f"empty_minutes={minutes + 1}"]
    result = CliRunner().invoke(app, ["report", str(folder), "-o", str(tmp_path), *flags])
    assert f"is {PAYING} with 1 truck" in result.stdout, result.output
    page = Page(tmp_path / "report.html")
    opening, details = page.text.split("For the analyst")
    total = 14 * 40 + paying["payouts"].mean() / 2
    assert f"1 truck and offers to riders. It costs <b>${total:,.0f} a day" in opening
    assert f"gives {level:.1%} service and {minutes:.1f} minutes empty a station a day" in opening
    assert "typical offer is <b>$2.00." in opening
    harder = float(re.findall(r"the same mix gives ([\d.]+)% service", opening)[0])
    assert harder == pytest.approx(100 * reluctant.estimate("service_level").mean, abs=0.05)
    assert details.index("With 1 truck") < details.index("With 3 trucks")
    assert NAME in opening and not page.tags & {"script", "b"}
    drawn = "".join(path.read_text("utf-8") for path in (tmp_path / "figures").glob("*.svg"))
    assert "£" not in page.text + result.stdout + drawn

    with (tmp_path / "report-stations.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"] for row in rows} == {f"'{NAME} {n}" for n in range(TINY.stations)}
    for name in ("customers", "empty_events", "full_events"):
        daily = sum(float(row[f"{name}_a_day"]) for row in rows)
        assert daily == pytest.approx(paying[name].mean() / 2)
    write_report(folder, tmp_path, progress=False)
    assert not [*tmp_path.glob("*.csv"), *tmp_path.glob("figures/1-chosen.*")]


def test_reluctant_riders_are_those_of_an_evaluation(folder, paying, reluctant):
    ours = answered(paying, folder).reluctant.variant.episodes
    assert ours["cost"].to_list() == pytest.approx([one.cost for one in reluctant.episodes])
    assert ours["cost"].to_list() != paying["cost"].to_list()


@pytest.mark.parametrize(
    ("change", "play", "cause"),
    [
        ({"empty_events": pl.col("empty_events") + 1}, None, "no longer repeats"),
        ({"policy": pl.lit("threshold:gone=1")}, None, "playing it again failed"),
        ({"city_fingerprint": pl.lit("absent")}, None, "only the sweep's table"),
        ({"truck_minutes": pl.lit("absent")}, None, "no copy of its truck_minutes"),
        ({}, False, "told not to play"),
    ],
)
def test_it_says_why_it_cannot_play(folder, paying, change, play, cause):
    found = answered(paying.with_columns(**change), folder, play=play)
    assert found.offers is None and found.reluctant is None
    assert cause in found.about_offers() and cause in found.with_reluctant_riders()
    assert "--set max_cost_per_km=20,60" in found.finding()


def test_a_users_policy_is_run_only_on_request(own_sweep, tmp_path):
    table, _ = own_sweep
    usual, harder = (table.filter(max_cost_per_km=cost) for cost in (20, 60))
    assert "--play" in answered(usual, tmp_path).with_reluctant_riders()
    stored = answered(table, tmp_path).reluctant
    assert "stepped" not in sys.modules
    played = answered(usual, tmp_path, play=True).reluctant
    for mix in (stored, played):
        assert mix.variant.episodes["payouts"].to_list() == harder["payouts"].to_list()


def test_the_typical_offer_counts_riders(own_sweep):
    _, offers = watched(Scenario(own_sweep[1], trucks=0), "stepped:Steps", 0, 0)
    assert offers == pytest.approx((0.75, 1, 1, 5))


def test_targets_as_people_type_them():
    texts = "0.5", " 97.3 %", "Empty-Minutes = 30", "full_minutes=7.5"
    assert parse_targets(texts) == {
        "service_level": 0.973,
        "empty_minutes": 30,
        "full_minutes": 7.5,
    }
    for text in ("0,97", "empty_minutes", "empty_minutes=5%", ""):
        with pytest.raises(InputError, match="write a target as"):
            parse_targets([text])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"truck_hour_cost": None}, "needs both"),
        ({"target": 95}, "such as 0.95"),
        ({"target": float("nan")}, "such as 0.95"),
        ({"target": {"empty_minute": 5}}, "empty_minutes"),
        ({"target": {"full_minutes": 9000}}, "one station in one day"),
        ({"truck_hour_cost": -1}, "truck_hour_cost"),
        ({"currency": " "}, "a currency is"),
        ({"currency": "40"}, "a currency is"),
        ({}, "does not exist"),
    ],
)
def test_mistakes(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        write_report(tmp_path, **{"target": 0.9, "truck_hour_cost": 1} | flags)


@pytest.mark.parametrize(("minutes", "message"), [(None, "before 1.2"), (5, "whole folder")])
def test_minutes_that_a_table_cannot_show_are_refused(paying, tmp_path, minutes, message):
    write_episodes([row | {"empty_minutes": minutes} for row in paying.to_dicts()], tmp_path)
    with pytest.raises(InputError, match=message):
        write_report(tmp_path, target={"empty_minutes": 30}, truck_hour_cost=1)
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("both_ways", "warned"), [(0, True), (1, False)])
def test_the_answer_warns_while_the_days_drift(tmp_path, both_ways, warned):
    """With rides one way only, a station's 100 bikes last for about three days."""
    city = make_city(line(0, 1), 400, 100, [[0, 0.02], [0.02 * both_ways, 0]])
    config = {"city": city, "policy": "none", "trucks": 0, "days": 4, "seeds": 3}
    finding = answered(run_sweep(config, tmp_path, jobs=1), tmp_path, 0.1).finding()
    assert ("still drift" in finding, "Warning" in finding) == (warned, warned)
