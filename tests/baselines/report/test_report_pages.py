import dataclasses
import shutil
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from reports import NAME, Page, made_up
from scipy import stats
from typer.testing import CliRunner

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.report import curves, leaderboards, places, write_report
from bikeshare_env.baselines.report.canvas import colours_for
from bikeshare_env.baselines.report.document import Table
from bikeshare_env.baselines.report.variants import Variant, situations
from bikeshare_env.baselines.sweep import read_episodes, run_sweep
from bikeshare_env.baselines.sweep.episodes_csv import write_episodes
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city import load_city
from bikeshare_env.cli.app import app


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    config = {
        "city": dataclasses.replace(load_city("tiny"), name=NAME),
        "burn_in": 0,
        "days": 2,
        "seeds": 3,
        "trucks": [0, 1],
        "policy": ["none", "random"],
    }
    run_sweep(config, folder, jobs=1, progress=False)
    return folder


@pytest.fixture(scope="module")
def situation(folder):
    (only,) = situations(read_episodes(folder))
    return only


def test_the_page_holds_its_figures_and_keeps_names_as_text(folder):
    (folder / "figures").mkdir()
    for name in ("9-map.png", "mine.png"):
        (folder / "figures" / name).write_bytes(b"")
    flags = ["--target", "0", "--truck-hour-cost", "40"]
    result = CliRunner().invoke(app, ["report", str(folder), *flags], catch_exceptions=False)
    assert "is none with 0 trucks" in result.stdout
    page = Page(folder / "report.html")
    assert NAME in page.text and not page.tags & {"script", "link", "a"}
    shown = "mixes", "chosen", "cost", "service", "trucks", "hours", "map"
    names = [f"1-{name}.png" for name in shown]
    drawings = [name.replace("png", "svg") for name in names]
    assert {path.name for path in (folder / "figures").iterdir()} == {*names, *drawings, "mine.png"}
    for name in drawings:
        assert not any(
            "script" in one.tag for one in ElementTree.parse(folder / "figures" / name).iter()
        )
    embedded = [b64decode(link.removeprefix("data:image/png;base64,")) for link in page.links]
    assert embedded == [(folder / "figures" / name).read_bytes() for name in names]
    markdown = (folder / "report.md").read_text(encoding="utf-8")
    assert "<script" not in markdown and "[a](b)" not in markdown
    assert "(figures/1-map.png)" in markdown and "| random |" in markdown


def test_a_table_alone_with_failures_and_one_seed(folder, tmp_path):
    rows = read_episodes(folder).filter(seed=0, trucks=1).to_dicts()
    rows[1] |= {"status": "failed", "error": "<i>flat tyre", "cost": None}
    write_episodes(rows, tmp_path)
    table = shutil.move(tmp_path / "episodes.csv", tmp_path / "kept.csv")
    findings = write_report(table, tmp_path / "out", progress=False)
    assert findings == ["1 of 2 episodes have no result and are left out."]
    text = Page(tmp_path / "out/report.html").text
    assert "<i>flat tyre" in text and "whole folder" in text


def test_the_leaderboard_agrees_with_scipy(folder, situation):
    rows = read_episodes(folder).filter(trucks=1)
    none, random = (rows.filter(policy=name)["cost"].to_numpy() for name in ("none", "random"))
    board = leaderboards.leaderboard(1, situation.fleets()[1], folded=False)
    leader, second = (dict(zip(board.header, row, strict=True)) for row in board.rows)
    assert (leader["policy"], second["policy"]) == ("none", "random")
    low, high = stats.ttest_rel(random, none).confidence_interval()
    assert second["cost less the leader's"] == f"{(low + high) / 2:+,.0f} ± {(high - low) / 2:,.0f}"


def test_differences_pair_by_seed():
    one = Variant("a", 0, pl.DataFrame({"seed": [0, 1, 2], "cost": [10.0, 20.0, 90.0]}))
    other = Variant("b", 0, pl.DataFrame({"seed": [2, 1, 5], "cost": [87.0, 17.0, 0.0]}))
    assert one.difference(other, "cost") == (3, 0)


def test_different_worlds_are_never_pooled(folder):
    rows = read_episodes(folder)
    changes = {"demand_bias": 1.5}, {"city_fingerprint": "other"}
    others = [rows.with_columns(**{k: pl.lit(v) for k, v in c.items()}) for c in changes]
    found = situations(pl.concat([rows, *others]))
    assert len({one.title for one in found}) == 3 and found[1].title.endswith("demand_bias 1.5")
    assert [len(table.rows) for table in leaderboards.overviews(found)] == [3, 3]


def test_hours_and_map_show_the_tables_events(folder, situation):
    store = Store(folder)
    panels, none = places.load_panels(situation, store), situation.variants[0]
    daily = [none.mean(metric) / 2 for metric in ("empty_events", "full_events")]
    lines = places.events_by_hour(situation, panels).axes[0].lines
    assert [line.get_ydata().sum() for line in lines] == pytest.approx(daily)
    marks = places.events_by_station(situation, panels, load_city("tiny")).axes[0].collections
    triangles, squares = (mark.get_sizes().sum() for mark in marks[1:])
    assert squares / (triangles / 2) == pytest.approx(daily[1] / daily[0])


def test_a_curve_joins_each_fleets_payout_levels():
    one = made_up(
        ("paper:alpha=1", 2, 0.95, 900),
        ("greedy", 2, 0.9, 0),
        ("paper:alpha=9", 2, 0.92, 100),
        ("greedy", 0, 0.8, 0),
        ("mpc", 2, 0.85, 500),
    )
    lines = curves.service_against_payouts(one, colours_for(["paper"])).axes[0].lines
    assert [np.array(line.get_xydata()).tolist() for line in lines] == [
        [[0, 0.9], [100, 0.92], [900, 0.95]],
        [[0, 0.8], [500, 0.85]],
    ]
    assert [axes.get_title() for axes in curves.events_against_trucks(one).axes] == ["greedy"]
    assert curves.events_against_payouts(one).axes[0].get_title() == "paper, 0 trucks"


def test_a_cell_cannot_break_a_markdown_table():
    text = Table("t", ["demand_bias"], [["a|b\n_c_"]]).markdown()
    assert text.splitlines()[2:] == ["| demand_bias |", "| --- |", r"| a\|b \_c\_ |"]


def test_evaluate_reports_on_every_policy_given(tmp_path):
    names = ["none", "random", "threshold", "threshold"]
    flags = ["evaluate", "--city", "tiny", "--episodes", "2", "--jobs", "1", "-o", str(tmp_path)]
    CliRunner().invoke(app, [*flags, *(f"--policy={n}" for n in names)], catch_exceptions=False)
    (situation,) = situations(read_episodes(tmp_path))
    panels, city = places.load_panels(situation, Store(tmp_path)), load_city("tiny")
    assert len(places.events_by_hour(situation, panels).axes) == len(panels) == 4
    (none,) = evaluate("none", "tiny", episodes=2, jobs=1).results
    events = sum(episode.events_by_station for episode in none.episodes)
    worst = events.sum(axis=1).argmax()
    first = next(places.worst_stations(situation, panels, city)).rows[0]
    assert first[0] == city.names[worst] and first[3].startswith(f"{events[worst, 0] / 6:.1f} ±")
    assert first[0] in (text := Page(tmp_path / "report.html").text) and "bikes moved" in text
    colours = colours_for(variant.policy for variant in situation.variants)
    bars = curves.cost_by_policy(situation, colours).axes[0].patches
    points = curves.service_against_payouts(situation, colours).axes[0].lines
    assert len({bar.get_facecolor() for bar in bars}) == len({p.get_color() for p in points}) == 4
    assert none.estimate("cost").mean in [bar.get_width() for bar in bars]


def test_an_evaluation_never_replaces_a_sweep(folder):
    with pytest.raises(InputError, match="holds a sweep"):
        evaluate("none", "tiny", episodes=1).save(folder)
