import json
import shlex
import signal
import subprocess
import time

import numpy as np
import pytest
from cities import line, make_city
from command import COMMAND, bikeshare

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.city import save_city
from bikeshare_env.train import TrainConfig, train

BRISK = {"city": "tiny", "trucks": 1, "step_minutes": 20, "demand_scale": 3.0}
QUICK = {
    "envs": 4,
    "width": 16,
    "steps": 576,
    "scenarios": [BRISK],
    "hyperparameters": {"n_steps": 72, "batch_size": 96},
    "validation": {"episodes": 2, "days": 1, "every": 288, "references": ["none"]},
}


def run(folder, resume=False, **changes):
    return train(TrainConfig(**QUICK | changes), folder, resume=resume, progress=False)


def costs(record):
    return [point["cost"] for point in record["curve"]]


@pytest.fixture
def one_way(tmp_path):
    """Everyone rides from the first station to the second, so a truck should take them back."""
    save_city(make_city(line(0, 1), 30, [30, 0], [[0, 0.2], [0, 0]], 5), tmp_path / "city.npz")
    return {"city": str(tmp_path / "city.npz"), "trucks": 1, "step_minutes": 20}


def test_ppo_learns_to_shuttle_bikes_back(one_way, tmp_path):
    record = run(
        tmp_path / "run",
        scenarios=[one_way],
        steps=8000,
        validation=QUICK["validation"] | {"every": 2000},
        hyperparameters={"n_steps": 18, "batch_size": 72, "gamma": 0.8, "learning_rate": 0.005},
    )
    assert costs(record)[0] == record["references"]["none"]["cost"]
    none, agent = evaluate(["none", str(tmp_path / "run")], episodes=3, jobs=1, **one_way).results
    assert agent.estimate("cost").mean < 0.6 * none.estimate("cost").mean


def test_imitation_alone_comes_near_its_teacher(one_way, tmp_path):
    imitation = {"policy": "threshold:price=0", "episodes": 4, "epochs": 40}
    validation = QUICK["validation"] | {"references": ["none", imitation["policy"]]}
    record = run(
        tmp_path / "run", scenarios=[one_way], steps=0, imitation=imitation, validation=validation
    )
    none, teacher = (reference["cost"] for reference in record["references"].values())
    assert teacher < 0.7 * none
    assert costs(record)[0] < teacher + 0.2 * (none - teacher)


def test_the_folder_holds_the_best_checkpoint_with_its_config_and_reference_lines(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    record = run(tmp_path, seed=7, steps=2304)
    assert json.loads((tmp_path / "run.json").read_text()) == record
    assert record["config"]["seed"] == 7 and "torch" in record["versions"]
    assert len(set(costs(record))) > 1
    (agent,) = evaluate(str(tmp_path), episodes=2, seed=1000, days=1, jobs=1, **BRISK).results
    assert agent.estimate("cost").mean == pytest.approx(min(costs(record)))
    drawn = {
        name: EventAccumulator(str(tmp_path / "tensorboard" / name)).Reload()
        for name in ("agent", "none")
    }
    found = {name: [e.value for e in one.Scalars("validation/cost")] for name, one in drawn.items()}
    assert found["agent"] == pytest.approx(costs(record))
    assert found["none"] == pytest.approx([record["references"]["none"]["cost"]] * 2)


def test_a_seed_repeats_and_another_differs(tmp_path):
    def weights(name, seed):
        run(tmp_path / name, seed=seed)
        with np.load(tmp_path / name / "checkpoint.npz") as arrays:
            return arrays["0"]

    first = weights("first", 1)
    assert np.array_equal(first, weights("again", 1))
    assert not np.array_equal(first, weights("other", 2))


@pytest.mark.slow
def test_a_killed_run_resumes_from_its_last_checkpoint(tmp_path):
    (tmp_path / "quick.toml").write_text(
        "envs = 4\nwidth = 16\nscenarios = [{ city = 'tiny', step_minutes = 20 }]\n"
        "validation = { episodes = 1, days = 1, every = 288, references = [] }\n"
        "hyperparameters = { n_steps = 72 }\n"
    )
    words = ["train", "quick.toml", "-o", "run"]

    def curve():
        path = tmp_path / "run" / "run.json"
        return json.loads(path.read_text())["curve"] if path.exists() else []

    with subprocess.Popen([*COMMAND, *words], cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while len(curve()) < 3 and process.poll() is None:
            time.sleep(0.05)
        try:
            second = bikeshare(*words, "--resume", "--steps", 1, cwd=tmp_path)
        finally:
            process.kill()
    assert "another run is writing to run" in second.stderr
    assert process.returncode == -signal.SIGKILL
    before = curve()
    steps = before[-1]["steps"] + 3 * 288
    again = bikeshare(*words, "--steps", steps, "--resume", "--json", cwd=tmp_path)
    after = json.loads(again.stdout)["curve"]
    assert after[: len(before)] == before
    assert [point["steps"] for point in after] == list(range(0, steps + 1, 288))


def test_the_command_that_is_suggested_at_the_end_runs(tmp_path):
    (tmp_path / "mlp.toml").write_text(
        "steps = 0\nnetwork = 'mlp'\nencoding = 'flat'\ncredit = 'global'\n"
        "scenarios = [{ city = { stations = 5, seed = 1 }, trucks = 1, step_minutes = 20 }]\n"
        "validation = { episodes = 1, days = 1, references = [] }\n"
    )
    said = bikeshare("train", "mlp.toml", "-o", "value", cwd=tmp_path).stdout
    words = shlex.split(said.partition("unseen seeds: bikeshare ")[2])
    scored = bikeshare(*words, "--jobs", 1, "--episodes", 1, cwd=tmp_path)
    assert scored.returncode == 0 and "./value" in scored.stdout, scored.stderr


def test_a_run_is_neither_overwritten_nor_resumed_with_other_settings(tmp_path):
    run(tmp_path, steps=0)
    with pytest.raises(InputError, match="--resume"):
        run(tmp_path)
    with pytest.raises(InputError, match="seed = 0, not 1"):
        run(tmp_path, resume=True, seed=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": 5}, "did you mean 'steps'"),
        ({"algorithm": "sac"}, 'encoding = "flat"'),
        ({"hyperparameters": {"learning_rat": 0.1}}, "did you mean 'learning_rate'"),
        ({"hyperparameters": {"n_steps": 0}}, "positive"),
        ({"scenarios": [{"city": "tinny"}]}, "did you mean 'tiny'"),
        ({"imitation": {"policy": "valu"}}, "did you mean 'value'"),
    ],
)
def test_a_bad_config_is_named_and_writes_nothing(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(tmp_path / "run", **changes)
    assert not (tmp_path / "run").exists()


def test_a_config_of_the_other_kind_is_sent_to_its_command(tmp_path):
    with pytest.raises(InputError, match="bikeshare sweep"):
        train("paper", tmp_path)
    with pytest.raises(InputError, match="bikeshare train"):
        run_sweep("train-small", tmp_path)
