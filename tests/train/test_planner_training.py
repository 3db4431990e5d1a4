"""Runs with `algorithm = "hindsight"`."""

import json

import numpy as np
import pytest
from command import bikeshare

from bikeshare_env import InputError
from bikeshare_env.configs import read_config
from bikeshare_env.policies.learned.correction import SHAPES, shape_weights
from bikeshare_env.policies.learned.inputs import INPUTS
from bikeshare_env.policies.learned.planner import LearnedSettings
from bikeshare_env.policies.learned.policies import LEARNED_WEIGHTS
from bikeshare_env.policies.weights import Weights
from bikeshare_env.train import HindsightConfig, train
from bikeshare_env.train.learned import trainer
from bikeshare_env.train.learned.config import Evolution, Fitting
from bikeshare_env.train.learned.evolution import descent, moved
from bikeshare_env.train.learned.examples import Examples
from bikeshare_env.train.learned.fitting import Fitter

BRISK = {"city": "tiny", "trucks": [0, 1], "step_minutes": 10}
QUICK = {
    "width": 8,
    "steps": 4,
    "scenarios": [BRISK],
    "fitting": {"episodes": 2, "updates": 20, "samples": 100, "batch_size": 32},
    "evolution": {"generations": 2, "pairs": 2, "spreads": {"trust": 0.2, "diverted": 0.5}},
    "validation": {"episodes": 1, "days": 1, "every": 4, "references": ["value"]},
}


def run(folder, resume=False, **changes):
    return train(HindsightConfig(**QUICK | changes), folder, resume=resume, progress=False)


def test_it_starts_as_value_and_learns_to_beat_it(tmp_path):
    record = run(
        tmp_path,
        width=32,
        steps=12,
        scenarios=[{"city": "small", "trucks": 0, "step_minutes": 10, "days": 5}],
        fitting={"episodes": 4, "updates": 300, "batch_size": 128},
        evolution={},
        validation=QUICK["validation"] | {"episodes": 6, "days": 4, "every": 100},
    )
    first, last = (point["cost"] for point in record["curve"])
    assert first == record["references"]["value"]["cost"]
    assert last < 0.98 * first


def test_a_run_that_was_stopped_ends_with_the_same_weights_and_curves(tmp_path, monkeypatch):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    run(tmp_path / "whole")
    calls = []

    def stop_at_the_second(pairs):
        calls.append(pairs)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return descent(pairs)

    monkeypatch.setattr(trainer, "descent", stop_at_the_second)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "stopped")
    record = run(tmp_path / "stopped", resume=True)
    whole, stopped = (Weights.load(tmp_path / name / "policy.npz") for name in ("whole", "stopped"))
    assert len(calls) == 3 and stopped.design == whole.design
    assert stopped.design.settings["trust"] != 1
    assert all(np.array_equal(array, stopped.arrays[name]) for name, array in whole.arrays.items())
    drawn = EventAccumulator(str(tmp_path / "stopped/tensorboard/agent")).Reload()
    assert sorted(event.step for event in drawn.Scalars("validation/cost")) == [0, 4, 8, 12]
    assert [point["steps"] for point in record["curve"]] == [0, 4, 8, 12]


def test_the_command_trains_on_two_processes_what_one_would(tmp_path):
    (tmp_path / "mine.toml").write_text("""
        algorithm = "hindsight"
        width = 8
        threads = 2
        scenarios = [{ city = "tiny", trucks = [0, 1], step_minutes = 10 }]
        fitting = { episodes = 2, updates = 20, samples = 100, batch_size = 32 }
        validation = { episodes = 1, days = 1, references = ["value"] }
    """)
    done = bikeshare("train", "mine.toml", "-o", "two", "--steps", 2, cwd=tmp_path)
    assert done.returncode == 0 and "--set trucks=0" in done.stdout, done.stderr
    run(tmp_path / "one", steps=2, evolution={})
    one, two = (Weights.load(tmp_path / name / "policy.npz").arrays for name in ("one", "two"))
    assert one["2.weight"].any() and np.array_equal(one["2.weight"], two["2.weight"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"width": 0}, "steps = 0"),
        ({"settings": {"trus": 1}}, "trust"),
        ({"evolution": {"spreads": {"stops": 0.1}}}, "stops cannot have a spread"),
        ({"evolution": {"spreads": {"mend_worth": 0.1}}}, "mend_worth cannot have a spread"),
        ({"scenarios": [BRISK | {"step_minutes": [10, 20]}]}, "step_minutes .* not 20"),
        ({"scenarios": [BRISK | {"trucks": [1, 1, -1]}]}, "trucks"),
        ({"scenarios": [BRISK | {"trucks": []}]}, "empty"),
    ],
)
def test_a_bad_config_is_refused_before_anything_is_written(changes, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(tmp_path / "run", **changes)
    assert not (tmp_path / "run").exists()


def test_a_city_with_no_customers_leaves_finite_weights(tmp_path):
    run(tmp_path, scenarios=[BRISK | {"demand_scale": 0}])
    assert not Weights.load(tmp_path / "policy.npz").arrays["2.weight"].any()


def test_each_episode_draws_a_value_from_each_list_and_a_new_city():
    block = {"city": {"stations": [4, 5]}, "trucks": [1, 2]}
    drawn = [HindsightConfig(scenarios=[block]).draw_scenario(seed) for seed in range(20)]
    assert {(one.stations, one.trucks) for one in drawn} == {(4, 1), (4, 2), (5, 1), (5, 2)}
    assert len({one.city.fingerprint for one in drawn}) == 20


def test_torch_fits_the_network_that_numpy_runs():
    rng, arrays = np.random.default_rng(0), Weights.load(LEARNED_WEIGHTS).arrays
    features, shapes = (
        rng.normal(size=size).astype("f") for size in ((9, len(INPUTS)), (9, 3, SHAPES))
    )
    made = np.einsum("snk,sk->sn", shapes, shape_weights(arrays, features))
    fitter = Fitter(arrays, features + 1, Fitting())
    assert fitter.remember(Examples(features, shapes, 2 * made)) == pytest.approx(0.25, abs=1e-4)
    for name, array in fitter.arrays.items():
        np.testing.assert_allclose(array, arrays[name], atol=1e-4)


def test_evolution_finds_the_bottom_of_a_noisy_bowl_within_the_settings_limits():
    evolution, rng = Evolution(spreads={"plans": 0.4, "flatness": 0.8}), np.random.default_rng(0)
    settings = LearnedSettings()

    def cost(direction):
        tried = moved(settings, evolution, direction)
        return np.log(tried.plans / 2) ** 2 + np.log(tried.flatness / 5) ** 2 + rng.normal(0, 0.1)

    for left in np.linspace(1, 0, 30):
        pairs = [(way, cost(way) - cost(-way)) for way in rng.choice([-1.0, 1.0], (32, 2))]
        settings = moved(settings, evolution, descent(pairs) * evolution.rate * left)
    assert (settings.plans, settings.flatness) == pytest.approx((2, 1), rel=0.15)


def test_the_shipped_weights_came_from_the_shipped_config():
    made = Weights.load(LEARNED_WEIGHTS).record
    config = read_config("train-learned") | {"seed": made["config"]["seed"]}
    assert made["config"] == json.loads(HindsightConfig(**config).model_dump_json())
    assert made["fitted"] == config["steps"]
    assert made["generations"] == config["evolution"]["generations"]
