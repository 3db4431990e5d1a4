"""The figures in docs/results/, the tables that are written from them, and their scripts."""

import importlib
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario

ROOT = Path(__file__).parents[2]
BENCHMARKS = ROOT / "benchmarks"
RESULTS = ROOT / "docs" / "results"

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(BENCHMARKS)
    write_docs = importlib.import_module("write_docs")
    figures = importlib.import_module("tables.figures")
    LAYOUTS = importlib.import_module("tables.layouts").LAYOUTS

# The columns that say what a row is of. Every other one holds figures.
LABELS = {
    *("instance", "change"),
    *("actions", "city", "demand", "example", "id", "layout", "measure", "month", "months", "of"),
    *("part", "policy", "process", "row", "run", "setting", "shipped", "task", "value", "verb"),
    *("won", "world", "keywords", "partner", "pricer", "side", "state", "trick"),
}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty folder in the place of docs/results/."""
    monkeypatch.setattr(figures, "RESULTS", tmp_path)
    return tmp_path


def pages_text():
    return "\n".join(page.read_text(encoding="utf-8") for page in write_docs.all_pages())


def cells(marker):
    """A table's rows below the header, by the name in their first cell."""
    lines = write_docs.markdown(*marker.split()).splitlines()[2:]
    rows = [line.replace("`", "")[2:-2].split(" | ") for line in lines]
    return {name: rest for name, *rest in rows}


def test_no_page_is_stale_and_every_stored_file_is_shown(monkeypatch):
    used = set()
    path = figures.path
    monkeypatch.setattr(figures, "path", lambda name: used.add(name) or path(name))
    write_docs.episodes.stored.cache_clear()
    write_docs.main(["--check"])
    assert used == {file.stem for file in RESULTS.iterdir()}


def test_no_table_stands_twice():
    markers = Counter(write_docs.MARKER.findall(pages_text()))
    assert [marker for marker, times in markers.items() if times > 1] == []


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_stored_file_holds_numbers_and_plain_labels(name):
    for column in figures.read(name):
        if column.name in LABELS:
            assert not column.cast(str).str.contains("[`±%]").any(), column.name
        else:
            assert column.dtype.is_numeric(), column.name


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_stored_column_of_figures_reaches_its_table(name, scratch):
    file = shutil.copy(RESULTS / f"{name}.csv", scratch)
    stored = figures.read(name)
    shown = write_docs.markdown("measured", name)
    for column in set(stored.columns) - LABELS:
        stored.with_columns(pl.col(column) * 2 + 1).write_csv(file)
        assert write_docs.markdown("measured", name) != shown, column


def test_a_changed_figure_fails_the_check_until_the_page_is_written(scratch):
    def store(seconds):
        row = {"run": "two_workers", "episodes": 8, "seconds": seconds, "speed_up": 1.5}
        figures.store("speed-sweep", [row])

    page = scratch / "page.md"
    page.write_text("Before\n<!-- table measured speed-sweep -->\n<!-- end -->\nAfter\n")
    store(12.34)
    write_docs.main([str(page)])
    write_docs.main([str(page), "--check"])
    store(12.44)
    with pytest.raises(SystemExit, match=r"stale tables in .*page\.md"):
        write_docs.main([str(page), "--check"])
    assert "| 12.3 |" in page.read_text()
    write_docs.main([str(page)])
    assert page.read_text().splitlines() == [
        "Before",
        "<!-- table measured speed-sweep -->",
        "",
        "| 8 episodes | Seconds | Speed-up |",
        "| --- | ---: | ---: |",
        "| Two workers | 12.4 | 1.50 |",
        "",
        "<!-- end -->",
        "After",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!-- table metrics -->\nProse\n<!-- table settings -->\n<!-- end -->", "no <!-- end"),
        ("<!-- table metrics -->\nProse\n", "no <!-- end"),
        ("<!-- table matrics -->\n<!-- end -->", "no table matrics"),
    ],
)
def test_a_page_with_a_bad_marker_is_named_and_left_alone(text, message, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(ValueError, match=rf"(?s){message}.*page\.md"):
        write_docs.main([str(page)])
    assert page.read_text() == text


def test_estimates_and_gaps_come_back_as_they_were_stored(scratch):
    rows = [
        {"name": "a, b", "cost": Estimate(-1138.25, 327.5)},
        {"name": "c", "cost": Estimate(2.0, None), "seconds": np.float64(1 / 3)},
        {"name": "d", "seconds": 4},
    ]
    figures.store("trial", rows)
    assert figures.read("trial").columns == ["name", "cost", "cost_margin", "seconds"]
    assert [figures.with_estimates(row) for row in figures.read("trial").to_dicts()] == [
        {"name": "a, b", "cost": Estimate(-1138.25, 327.5), "seconds": None},
        {"name": "c", "cost": Estimate(2.0, None), "seconds": 0.333333},
        {"name": "d", "cost": None, "seconds": 4},
    ]


def test_an_update_replaces_its_own_rows_in_place(scratch):
    figures.update("trial", [{"city": city, "x": x} for x, city in enumerate("aabc")])
    figures.update("trial", [{"city": "d", "x": 8}, {"city": "a", "x": 9}])
    assert figures.read("trial").rows() == [("a", 9), ("b", 2), ("c", 3), ("d", 8)]


def test_the_tables_of_settings_have_every_one_with_its_value():
    usual = cells("settings")
    realistic = cells("realistic_settings")
    assert {*usual, *realistic, *cells("electric_settings")} == set(Scenario.model_fields)
    assert usual["trucks"][0] == "4"
    assert usual["world"][0] == "paper"
    assert realistic["history_days"][:2] == ["none", "21"]
    paper_world = Scenario("tiny")
    realistic_world = Scenario("tiny", world="realistic")
    for name in set(usual) - set(realistic) - {"city", "world"}:
        assert getattr(realistic_world, name) == getattr(paper_world, name), name


@pytest.mark.parametrize(
    "settings",
    [{"trucks": 0}, {"trucks": 2, "operator_view": True, "walk_share": 0.5, "truck_km_cost": 1}],
)
def test_the_tables_of_keys_describe_what_an_environment_returns(settings):
    def present(marker):
        rows = cells(marker).items()
        return {key: row for key, row in rows if not row[-1] or settings.get(row[-1])}

    scenario = Scenario("tiny", **settings)
    observation, info = BikeShareEnv(scenario).reset(seed=0)
    shapes = {
        key: shape.replace("S", str(scenario.stations)).replace("R", str(scenario.trucks))
        for key, (shape, *_) in present("observation").items()
    }
    assert shapes == {key: str(np.shape(value)) for key, value in observation.items()}
    assert set(present("info")) == set(info)


def modules():
    files = BENCHMARKS.rglob("*.py")
    return {".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files}


def test_every_script_imports():
    code = f"import sys; sys.path.append('benchmarks'); import {', '.join(sorted(modules()))}"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_scripts_that_pages_name_exist():
    assert set(re.findall(r"-m (benchmarks\.[\w.]*\w)", pages_text())) - modules() == set()
