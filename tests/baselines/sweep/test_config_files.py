from pathlib import Path

import pytest

from bikeshare_env import InputError
from bikeshare_env.baselines import POLICY_NAMES
from bikeshare_env.baselines.sweep.grid import expand
from bikeshare_env.configs import find_config, read_config


def test_a_folder_does_not_hide_a_shipped_config_but_a_file_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shipped = find_config("quick")
    Path("quick").mkdir()
    assert find_config("quick") == find_config("quick.toml") == shipped
    Path("quick.toml").write_text("seeds = 1")
    assert read_config("quick.toml") == {"seeds": 1}
    assert find_config("quick") == shipped


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes(
        'format_version = 1\r\ncity = "Łódź"'.encode(encoding)
    )
    assert read_config(path) == {"city": "Łódź"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"format_version = 2", "upgrade"),
        (b"format_version = true", "whole number"),
        (b"a = 1\ncity = small", "not valid TOML.*line 2"),
        (b"a = 1\n# \xa3", "line 2.*UTF-8"),
    ],
)
def test_bad_files(tmp_path, content, message):
    (path := tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_config(path)


def test_bad_names(tmp_path):
    with pytest.raises(InputError, match="did you mean 'paper'"):
        find_config("papre")
    with pytest.raises(InputError, match="is a folder"):
        find_config(tmp_path)


@pytest.mark.parametrize("name", ["quick", "paper", "leaderboard", "more-bikes"])
def test_shipped_sweeps_take_another_city(name):
    cells, inputs = expand(read_config(name), {"city": "small"})
    assert [city.name for city in inputs.cities.values()] == ["small"]
    assert {cell.entrant.name for cell in cells} <= set(POLICY_NAMES)
    assert max(cell.seed for cell in cells) < 1000


def test_the_papers_study_is_a_full_grid():
    cells, _ = expand(read_config("paper"), {"city": "tiny"})
    own = [cell for cell in cells if cell.entrant.name in ("greedy", "paper")]
    levels, seeds = {cell.entrant.label for cell in own}, {cell.seed for cell in own}
    assert {cell.settings["trucks"] for cell in own} == set(range(9))
    assert {(cell.burn_in, cell.settings["days"]) for cell in own} == {(1, 4)}
    assert len(levels) >= 6 and len(seeds) >= 5
    assert len(own) == 2 * 9 * len(levels) * len(seeds)
