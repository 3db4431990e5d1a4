"""The promise to stored files: each folder of fixtures/ opens whole in every later release.

They were made from generated data by the release that brought in their format. Never make them
again: a new format gets a new folder.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.report import write_report
from bikeshare_env.baselines.suite import read_card, verify
from bikeshare_env.baselines.sweep import read_episodes, run_sweep
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city import Shares, load_city
from bikeshare_env.train import load_rollouts, train

BRISK = {"city": "tiny", "trucks": 1, "step_minutes": 20}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "fixtures/v1", tmp_path / "v1"))


@pytest.fixture
def in_a_copy_of_v2(in_a_copy, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "fixtures/v2", tmp_path / "v2"))


def test_a_city_opens_whole_with_its_held_out_days():
    city = load_city("city.npz")
    assert (city.name, city.fingerprint, city.bikes) == ("fixture", "6fac8ae7e81a2aee", 63)
    replay = evaluate("none", city, episodes=1, days=1, day_type="week", demand="replay")
    assert replay.results[0].values("customers").tolist() == [111]


def test_results_open_whole_and_make_a_report():
    table = read_episodes("results")
    assert table["cost"].to_list() == [29, 61, 0.8, 0.6]
    assert table.columns == Path("results/episodes.csv").read_text().splitlines()[0].split(",")
    write_report("results")
    assert Path("results/figures/1-map.png").exists()


def test_a_sweeps_config_runs_the_same_episodes():
    columns = "policy", "seed", "trucks", "customers"
    again = run_sweep("sweep.toml", "again", jobs=1)
    assert again.select(columns).equals(read_episodes("results").select(columns))


def test_weights_score_what_they_scored():
    best = min(json.loads(Path("run/run.json").read_text())["curve"], key=lambda p: p["cost"])
    (found,) = evaluate("run", episodes=2, seed=1000, days=1, jobs=1, **BRISK).results
    assert found.estimate("cost").mean == pytest.approx(best["cost"])


def test_a_training_config_resumes_its_checkpoint():
    curve = train("train.toml", "run", resume=True, steps=2592)["curve"]
    assert [point["steps"] for point in curve] == [0, 1152, 2304, 2592]


def test_rollouts_open_whole():
    rollouts = load_rollouts("rollouts.npz")
    infos = rollouts.infos
    costs = infos["empty_events"] + infos["full_events"] + infos["payouts"] / 5
    np.testing.assert_allclose(rollouts.rewards, -costs)
    assert rollouts.observations["fill"].shape == (1, 73, 6)
    assert rollouts.actions["prices"].shape == (1, 72, 6, 5)


def test_a_released_sweeps_episodes_open_but_never_pass_for_this_releases():
    old = read_episodes("results")
    assert [Store(Path("results")).episode(key).cost for key in old["key"]] == old["cost"].to_list()
    resumed = run_sweep("sweep.toml", "results", jobs=1)
    assert len(resumed) == len(old) and not set(resumed["key"]) & set(old["key"])


def test_a_city_of_version_2_opens_whole_with_its_climate():
    city = load_city(Path(__file__).parents[1] / "fixtures/v2/city.npz")
    assert (city.fingerprint, city.broken_share) == ("9ddfd5f2398f3d37", 0.0932)
    assert city.climate.effect.tolist() == [0.03012, -0.21949, -0.00581]
    drawn = evaluate("none", city, episodes=1, days=1, world="realistic")
    assert drawn.results[0].values("customers").tolist() == [286]


def test_a_city_of_version_3_opens_whole_with_its_shares():
    city = load_city(Path(__file__).parents[1] / "fixtures/v3/city.npz")
    assert (city.fingerprint, city.shares) == ("634986e784b5c028", Shares(0.8, 0.1, 0.25, 0.3))
    assert city.refused[:, 0, 0].tolist() == [0.05, 0.05] and city.broken_share == 0.04
    drawn = evaluate("none", city, episodes=1, days=1, fitted_shares=True)
    assert drawn.results[0].values("customers").tolist() == [358]


def test_a_result_card_opens_and_repeats():
    card = read_card(Path(__file__).parents[1] / "fixtures/v2/card.json")
    assert [(row.policy, row.score) for row in card.results] == [("none", 0)]
    result = verify(card, "none", jobs=1, progress=False)
    assert result.repeats
    assert "costs for 'paper' are not those that ship" in str(result)  # It has changed since.


def test_a_planners_weights_score_what_they_scored_and_its_config_resumes_them(in_a_copy_of_v2):
    run = Path("planner")
    settings = BRISK | {"step_minutes": 10}
    last = json.loads((run / "run.json").read_text())["curve"][-1]
    (found,) = evaluate(str(run), episodes=2, seed=1000, days=2, jobs=1, **settings).results
    assert found.estimate("cost").mean == pytest.approx(last["cost"], rel=1e-4)
    curve = train("planner.toml", run, resume=True, steps=6)["curve"]
    assert [point["steps"] for point in curve] == [0, 4, 8, 10]


def test_a_beam_planners_weights_score_what_they_scored_and_its_config_resumes_them(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures/v3", tmp_path / "v3")
    run, settings = folder / "beam", BRISK | {"step_minutes": 10}
    last = json.loads((run / "run.json").read_text())["curve"][-1]
    (found,) = evaluate(str(run), episodes=2, seed=1000, days=2, jobs=1, **settings).results
    assert found.estimate("cost").mean == pytest.approx(last["cost"], rel=1e-4)
    curve = train(folder / "beam.toml", run, resume=True, steps=12)["curve"]
    assert [point["steps"] for point in curve] == [0, 4, 8, 12]


def test_every_cell_of_a_realistic_sweep_opens_and_makes_a_report(in_a_copy_of_v2):
    table = read_episodes("results")
    with Path("results/episodes.csv").open(encoding="utf-8", newline="") as file:
        written = list(csv.DictReader(file))
    assert len(written) == 6
    for texts, row in zip(written, table.iter_rows(named=True), strict=True):
        for column, text in texts.items():
            cell = row[column]
            if isinstance(cell, float):
                assert cell == float(text), column
            else:
                assert ("" if cell is None else str(cell)) == text, column
    write_report("results")
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "threshold:price=1" in page and "realistic" in page


def test_resuming_a_realistic_sweep_loses_nothing(in_a_copy_of_v2):
    old = read_episodes("results")
    stored = {path: path.read_bytes() for path in Path("results").glob("*/*.npz")}
    resumed = run_sweep("sweep.toml", "results", jobs=1)
    assert len(stored) == 7 and all(path.read_bytes() == stored[path] for path in stored)
    episodes = [Store(Path("results")).episode(key) for key in old["key"]]
    for metric in ("cost", "truck_km", "bikes_moved", "gave_up", "drift"):
        kept = [getattr(episode, metric) for episode in episodes]
        assert kept == pytest.approx(old[metric].to_list(), abs=1e-6)
    same = pl.exclude("decision_seconds", "key", "release", "format_version")
    assert resumed.select(old.columns).select(same).equals(old.select(same))
