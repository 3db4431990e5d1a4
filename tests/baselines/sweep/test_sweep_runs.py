import csv
import dataclasses
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from command import COMMAND
from hypothesis import given
from hypothesis import strategies as st
from sweep_helpers import BASE, add_policies, same_results, wait_for

from bikeshare_env import InputError
from bikeshare_env.baselines import Episode, evaluate
from bikeshare_env.baselines.evaluation.metrics import METRICS
from bikeshare_env.baselines.sweep import episodes_csv, grid, read_episodes, run_sweep
from bikeshare_env.baselines.sweep.entrant import Entrant
from bikeshare_env.city import HeldOut, load_city, save_city
from bikeshare_env.policies import as_policy
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.settings import SETTINGS

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep(folder="out", jobs=1, **changes):
    return run_sweep(BASE | changes, folder, jobs=jobs, progress=False)


def keys(**changes):
    return {str(cell.key) for cell in grid.expand(BASE | changes, {})[0]}


def stored(folder="out"):
    return {path.name: path.stat().st_ino for path in Path(folder).glob("episodes/*.npz")}


def test_rows_agree_with_evaluate():
    settings = {"burn_in": 1, "days": 1, "trucks": 2, "day_type": "weekend", "demand_swing": 0.2}
    rows = sweep(policy=["none", "random"], demand_bias=[1, 1.5], **settings)
    assert len(rows) == 8
    for (policy, bias), part in rows.group_by("policy", "demand_bias"):
        (result,) = evaluate(
            policy, "tiny", episodes=2, jobs=1, progress=False, demand_bias=bias, **settings
        ).results
        for metric in METRICS:
            np.testing.assert_allclose(part[metric], result.values(metric), atol=1e-6)


def test_replayed_days_are_an_axis():
    dates, at = np.array(["2024-01-01", "2024-01-02"], "datetime64[D]"), np.array([1, 2, 3])
    trips = HeldOut(dates, np.array([0, 1, 1]), 100 * at, at, at + 1, at)
    city = dataclasses.replace(load_city("tiny"), held_out=trips)
    rows = sweep(city=city, demand="replay", first_replay_day=[0, 1], seeds=1)
    assert rows["customers"].to_list() == [1, 2]


def test_blocks_inherit_override_and_do_not_repeat():
    blocks = [
        {"trucks": [0, 1], "policy": ["none", {"name": "paper:horizon=3", "alpha": [1, 2.5]}]},
        {"policy": "none", "bike_scale": [1, 0.5]},
    ]
    cells, _ = grid.expand(BASE | {"block": blocks, "seeds": [7]}, {})
    labels = ["none", "paper:alpha=1,horizon=3", "paper:alpha=2.5,horizon=3"]
    assert [(c.settings["trucks"], c.settings["bikes"], c.entrant.label) for c in cells] == [
        *((trucks, None, label) for trucks in (0, 1) for label in labels),
        (1, round(load_city("tiny").bikes / 2), "none"),
    ]
    assert {cell.seed for cell in cells} == {7}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truks": 1}, "did you mean 'trucks'"),
        ({"trucks": []}, "empty list"),
        ({"trucks": [1, -1]}, "trucks should be"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": [0.5]}, "a seed"),
        ({"days": 0}, "days"),
        ({"seeds": 10**6, "trucks": [1, 2]}, "at most"),
        ({"bikes": 1, "bike_scale": 1}, "not both"),
        ({"block": {"trucks": 1}}, "double brackets"),
        ({"block": [{}, {"city": "nowhere"}]}, "block 2: no such city"),
        ({"policy": "randmo"}, "did you mean 'random'"),
        ({"policy": "none:alpha=1"}, "unknown setting 'alpha'"),
        ({"policy": {"alpha": 1}}, "a policy is a name"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_mistakes_stop_the_sweep_before_it_writes(changes, message):
    with pytest.raises(InputError, match=message):
        sweep(**changes)
    assert not Path("out").exists()


def test_only_missing_or_damaged_episodes_are_run():
    first, before = sweep(seeds=3), stored()
    damaged = f"{first['key'][1]}.npz"
    Path("out/episodes", damaged).write_bytes(b"PK")
    second, after = sweep(seeds=4), stored()
    assert same_results(first, second[:3])
    assert [name for name in before if before[name] != after[name]] == [damaged]
    assert len(after) == 4 and len(sweep(seeds=1)) == 1


def test_whatever_changes_a_result_changes_its_key(monkeypatch):
    plain = keys()
    for change in ({"burn_in": 1}, {"days": 2}, {"max_price": 4}, {"policy": "random:a=1"}):
        assert not plain & keys(**change)
    assert not keys(burn_in=1, days=1) & keys(burn_in=0, days=2)
    assert plain == keys(max_price=5, bike_scale=1)

    city = load_city("tiny")
    save_city(city, "city.npz")
    assert keys(city="city.npz") == plain
    save_city(dataclasses.replace(city, docks=city.docks + 1), "city.npz")
    assert not keys(city="city.npz") & plain

    monkeypatch.setattr(grid, "__version__", "99")
    assert not keys() & plain


@pytest.mark.parametrize(
    ("policy", "file"),
    [
        ("run", "run/policy.npz"),
        ("weights.npz", "weights.npz"),
        ("edited:Policy", "edited.py"),
        ("own_package.rules:Policy", "own_package/helper.py"),
        ("none:table=table.csv", "table.csv"),
    ],
)
def test_a_policys_files_are_in_its_key(policy, file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("one")
    before = keys(policy=policy)
    assert keys(policy=policy) == before
    Path(file).write_text("two")
    assert not keys(policy=policy) & before


def test_a_trained_policy_is_built_from_the_bytes_that_were_hashed(monkeypatch):
    Path("run").mkdir()
    Path("run/policy.npz").write_text("hashed")
    entrant = Entrant("run", {})
    weights = entrant.load()
    Path("run/policy.npz").write_text("trained further")
    monkeypatch.setattr(
        "bikeshare_env.baselines.sweep.entrant.make_policy",
        lambda path, scenario: Path(path).read_text(),
    )
    assert entrant.build(Scenario("tiny"), weights) == "hashed"


def test_a_faulty_policy_fails_only_its_own_cells(tmp_path, capsys):
    add_policies(tmp_path, "faulty")
    policies = [{"name": "faulty:Fragile", "how": ["raise", "exit"]}, "none"]
    rows = sweep(policy=policies)
    assert rows["status"].to_list() == ["done", "failed", "done", "failed", "done", "done"]
    assert (
        rows["error"][1].startswith("RuntimeError: =flat <b>tyre</b>") and rows["cost"][1] is None
    )
    assert "step 0" in rows["error"][3] and "sys.exit" in rows["error"][3]
    assert "failed on seed 1" in capsys.readouterr().err
    assert "in reset" in Path("out/errors.log").read_text()
    assert len(stored()) == 4
    sweep(policy="none")
    assert not Path("out/errors.log").exists()


def test_a_policy_that_kills_its_process_fails_only_its_own_cell(tmp_path):
    add_policies(tmp_path, "fatal")
    rows = sweep(policy="fatal:Fragile:how=die", seeds=[1, 2], jobs=2)
    assert rows["status"].to_list() == ["failed", "done"]
    assert "died" in rows["error"][0]


def test_a_sweep_locks_its_folder_and_once_killed_goes_on_to_the_same_table(tmp_path):
    add_policies(tmp_path, "gated")
    Path("a.toml").write_text('city = "tiny"\ndays = 1\nseeds = 6\npolicy = "gated:Gated"')
    Path("gate").touch()
    command = [*COMMAND, "sweep", "a.toml", "-o", "out"]
    with subprocess.Popen([*command, "--jobs", "2"], env=os.environ | {"GATE": "gate"}) as process:
        try:
            wait_for(lambda: len(stored()) == 3 or process.poll() is not None)
            with pytest.raises(InputError, match="another run is writing to out"):
                sweep()
        finally:
            process.kill()
    before = stored()
    assert len(before) == 3 and "pending" in read_episodes("out")["status"]
    subprocess.run([*command, "--jobs", "1"], check=True)
    assert before.items() < stored().items()
    assert same_results(read_episodes("out"), run_sweep("a.toml", "straight", jobs=1))


def test_another_file_of_the_tables_name_is_kept():
    Path("episodes.csv").write_text("season,title\n")
    with pytest.raises(InputError, match="not a sweep's table"):
        sweep(".")
    assert Path("episodes.csv").read_text() == "season,title\n"


def test_shares_of_events():
    by_hour, by_station = np.zeros((24, 2), int), np.ones((20, 2), int)
    by_hour[[6, 7, 18, 19], 0] = 10, 20, 5, 65
    by_station[[3, 9]] = [[40, 0], [4, 20]]
    row = episodes_csv.results(Episode(0, 1000, 100, 0, 0.0, 100.0, 0.0, by_hour, by_station))
    assert (row["peak_share"], row["worst_tenth_share"]) == (0.25, 0.64)


@pytest.fixture(scope="module")
def row():
    (cell,), _ = grid.expand(BASE | {"seeds": 1}, {})
    return episodes_csv.pending_row(cell, load_city("tiny"))


@given(
    name=st.text(
        "=+-@\t\n'\",; aé1",
    )
)
def test_names_stay_text_in_a_spreadsheet_and_read_back(row, tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("names")
    episodes_csv.write_episodes([row | {"city": name}], folder)
    with (folder / "episodes.csv").open(encoding="utf-8", newline="") as file:
        (written,) = csv.DictReader(file)
    assert not written["city"].lstrip().startswith(("=", "+", "-", "@"))
    assert read_episodes(folder)["city"].to_list() == [name]


def test_no_released_column_moves():
    header = (FIXTURES / "v1/results/episodes.csv").read_text().partition("\n")[0].split(",")
    later = ["truck_km", "bikes_moved", "gave_up", "drift", "world"]
    assert list(episodes_csv.COLUMNS)[: len(header) + len(later)] == header + later


def test_every_setting_reads_back_and_an_old_table_gets_the_defaults():
    changes = {"world": "realistic", "depot": 2, "demand_bias": 1.5}
    ran = Scenario("tiny", trucks=1, **changes).to_dict()
    new = episodes_csv.with_later_settings(sweep(seeds=1, **changes)).row(0, named=True)
    old = episodes_csv.with_later_settings(read_episodes(FIXTURES / "v1/results"))
    for name in SETTINGS.keys() - {"city", "bikes"}:
        assert (new[name], type(new[name])) == (ran[name], type(ran[name]))
        assert SETTINGS[name].since == "1.0" or old[name][0] == SETTINGS[name].default


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"seed": "one"}, "damaged"),
        ({"status": "done"}, "row 2 lacks"),
        ({"trucks": None}, "row 2 lacks"),
    ],
)
def test_bad_tables(row, tmp_path, changes, message):
    episodes_csv.write_episodes([row | changes], tmp_path)
    with pytest.raises(InputError, match=message):
        read_episodes(tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("trucks=2,4", [2, 4]),
        ("trucks=2", 2),
        ("day_type=weekday, weekend", ["weekday", "weekend"]),
        ("bikes=[100,200]", [100, 200]),
        ("policy=none", ["none"]),
        ("policy=none,paper:alpha=3,horizon=6,value", ["none", "paper:alpha=3,horizon=6", "value"]),
        ("policy=value,paper:alpha=3", ["value", "paper:alpha=3"]),
    ],
)
def test_commas_on_the_command_line_make_lists(text, value):
    assert list(grid.parse_axes([text]).values()) == [value]


@pytest.mark.parametrize("text", ["bikes=3,708", "seeds=1,000"])
def test_a_comma_that_may_group_thousands_is_refused(text):
    with pytest.raises(InputError, match="unclear"):
        grid.parse_axes([text])


def test_an_agent_is_run_again_only_when_it_has_changed():
    strength = np.array(0.2)

    def steady(features):
        return np.sin(np.arange(12)) * strength

    agent = as_policy(steady, "BikeShareFlat-v0")
    first, before = sweep(policy=[agent, "none"], jobs=2), stored()
    (result,) = evaluate(agent, "tiny", episodes=2, burn_in=0, days=1, trucks=1, jobs=1).results
    np.testing.assert_allclose(first.filter(policy="steady")["cost"], result.values("cost"))
    sweep(policy=as_policy(steady, "BikeShareFlat-v0"))
    assert stored() == before
    strength += 0.1
    assert sweep(policy=agent)["cost"].to_list() == sweep("new", policy=agent)["cost"].to_list()
    assert not same_results(first[:2], read_episodes("out"))
    with pytest.raises(InputError, match="two policies are called steady"):
        sweep(policy=[agent, as_policy(steady, "BikeShareFlat-v0")])


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_says_how_to_resume(tmp_path):
    add_policies(tmp_path, "gated")
    Path("a.toml").write_text('city = "tiny"\ndays = 1\nseeds = 4\npolicy = "gated:Gated"')
    Path("gate").touch()
    with subprocess.Popen(
        [*COMMAND, "sweep", "a.toml", "-o", "out", "--jobs", "1"],
        env=os.environ | {"GATE": "gate"},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: list(Path().glob("waiting-*")) or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read().decode()
    assert process.returncode and "same command again" in message and "Traceback" not in message
