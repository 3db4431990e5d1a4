"""Policies that crash, hang or write where they should not."""

import json
import threading
import time

import numba
import pytest
from command import spawned
from sweep_helpers import BASE, add_policies

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.baselines.sweep import read_episodes, run_sweep

TINY = ["--city", "tiny", "--episodes", 1, "--days", 1, "--jobs", 1]
BAD = """
import atexit, ctypes, os, pickle, signal
from bikeshare_env.baselines.rules import NoControl

os.write(1, b"at import\\n")
atexit.register(os.write, 1, b"at exit\\n")

class Loud(NoControl):
    def reset(self, seed=None):
        super().reset(seed)
        os.write(1, b"in reset\\n")

class Killed(NoControl):
    def act(self, observation):
        os.kill(os.getpid(), signal.SIGTERM)

class Empty(NoControl):
    def __init__(self, scenario):
        pickle.loads(b"")
"""


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.py").write_text(BAD)
    (tmp_path / "quits.py").write_text("import os; os._exit(0)")


def test_with_one_job_each_fault_fails_only_its_own_episodes(tmp_path):
    add_policies(tmp_path, "faulty")
    policies = ["quits:Policy", "faulty:Fragile:how=hang", "none"]
    (tmp_path / "a.toml").write_text(f'city = "tiny"\ndays = 1\nseeds = 2\npolicy = {policies}')
    run = spawned("sweep", "a.toml", "-o", "out", "--jobs", 1, "--timeout", 3)
    rows = read_episodes("out")
    assert rows["status"].to_list() == ["failed", "failed", "done", "failed", "done", "done"]
    quits, hangs = (line for line in run.stderr.splitlines() if line.startswith("warning"))
    assert "died with EXIT(0) while importing or building policy quits:Policy" in quits
    assert "timeout of 3 s while playing seed 1 with policy faulty:Fragile:how=hang" in hangs
    assert run.returncode == 1 and "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("policy", "cause"), [("bad:Killed", "died with SIGTERM"), ("bad:Empty", "EOFError")]
)
def test_a_single_episodes_fault_is_one_line(policy, cause):
    run = spawned("evaluate", "--policy", policy, *TINY)
    (line,) = (line for line in run.stderr.splitlines() if not line.startswith("at "))
    assert (run.returncode, run.stdout) == (1, "")
    assert line.startswith("error: ") and cause in line and f"policy {policy}" in line


def test_a_policy_that_ends_its_process_while_recorded_is_named(tmp_path):
    run = spawned("record", "--policy", "quits:Policy", "--city", "tiny", "-o", "out.npz")
    assert (run.returncode, run.stdout) == (1, "")
    assert "died with EXIT(0) while playing policy quits:Policy" in run.stderr


def test_native_output_does_not_spoil_json():
    run = spawned("evaluate", "--policy", "bad:Loud", *TINY, "--json")
    assert json.loads(run.stdout)["results"][0]["policy"] == "bad:Loud"
    assert "at import" in run.stderr and "in reset" in run.stderr


def test_compiling_is_not_taken_for_a_hang_but_a_hang_after_it_is():
    class Slow(NoControl):
        def act(self, observation):
            if observation["minute"] == 0:
                with numba.core.compiler_lock.global_compiler_lock:
                    time.sleep(2.2)
            return super().act(observation)

    class Stuck(Slow):
        def act(self, observation):
            time.sleep(999 * (observation["minute"] > 0))
            return super().act(observation)

    with pytest.raises(TimeoutError, match="seed 4 with policy Stuck, in tiny"):
        evaluate([Slow, Stuck], "tiny", episodes=1, seed=4, burn_in=0, days=1, jobs=1, timeout=2)


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "5"])
def test_a_timeout_is_a_positive_number(timeout, tmp_path):
    with pytest.raises(InputError, match="timeout must be"):
        run_sweep(BASE, "out", timeout=timeout)
    assert not (tmp_path / "out").exists()


def test_a_policy_that_cannot_be_sent_runs_here_with_a_warning():
    class Locked(NoControl):
        lock = threading.Lock()

    with pytest.warns(UserWarning, match="in one process and with no timeout"):
        (result,) = evaluate(Locked, "tiny", episodes=2, days=1, jobs=2, timeout=9).results
    assert len(result.episodes) == 2
