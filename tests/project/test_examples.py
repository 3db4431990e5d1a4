import ast
import gzip
import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


def fomosim_instance(folder, **changes):
    """Three stations. On day d and in hour h, d + h / 10 trips an hour ride on to the next."""
    stations = [
        {
            "id": place,
            "location": [63.4, 10.4 + place / 50],
            "num_bikes": 5,
            "is_depot": place == 2,
            "leave_intensities": (np.arange(7)[:, None] + np.arange(24) / 10).tolist(),
            "move_probabilities": np.tile(np.roll([0, 1, 0], place), (7, 24, 1)).tolist(),
        }
        | docks
        for place, docks in enumerate([{"capacity": 12}, {"capacity": "inf"}, {}])
    ]
    instance = {
        "name": "invented",
        "stations": stations,
        "traveltime": [[2.0] * 3] * 3,
        "traveltime_stdev": [[1.0] * 3] * 3,
        "traveltime_vehicle": [[0, 4, 8], [6, 0, 4], [12, 6, 0]],
    }
    path = folder / "instance.json.gz"
    path.write_bytes(gzip.compress(json.dumps(instance | changes).encode()))
    return path


def test_a_fomosim_instance_is_read_in_its_own_units(tmp_path):
    example = next(path for path in EXAMPLES if path.stem == "load_fomosim")
    load = runpy.run_path(str(example))["load_fomosim"]
    scenario = load(fomosim_instance(tmp_path))
    city = scenario.city
    assert (city.docks.tolist(), scenario.depot_station) == ([12, 1000, 20], 2)
    at_8_40 = [city.demand.rates(day_type, 26)[1, 2] for day_type in (0, 1)]
    assert at_8_40 == pytest.approx([2 * 2.8 / 60, 2 * 6.3 / 60])
    assert (city.travel_minutes[0, 1], scenario.truck_minutes[2, 0]) == (12, 12)  # exp(2.5)
    assert load(fomosim_instance(tmp_path, traveltime_stdev=None)).city.travel_minutes[0, 1] == 2


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_short_and_ends_in_a_table(example, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert len(example.read_text().splitlines()) <= 65
    given = [fomosim_instance(tmp_path)] if example.stem == "load_fomosim" else []
    command = [sys.executable, example, *given, "--quick"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    assert b"Difference from none" in run.stdout


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_imports_only_public_names(example):
    public = json.loads(Path(__file__).with_name("public_names.json").read_text())["python"]
    imported = {
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse(example.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bikeshare_env")
        for alias in node.names
    }
    assert imported
    assert imported - set(public) == set()
