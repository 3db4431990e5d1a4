"""A real Dask cluster, all on loopback. Its workers start in a folder without the user's files."""

import dataclasses
import json
import multiprocessing
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from command import COMMAND
from sweep_helpers import BASE, add_policies, same_results, wait_for

from bikeshare_env import InputError, __version__
from bikeshare_env.baselines.sweep import grid, read_episodes, run_sweep
from bikeshare_env.city import load_city, save_city
from bikeshare_env.policies.ppo.policy import PPO_WEIGHTS
from bikeshare_env.policies.weights import POLICY_FILE

cluster = pytest.importorskip("bikeshare_env.baselines.sweep.cluster")

# Dask serves health checks over HTTP even with no dashboard, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start(command, folder):
            (tmp_path / folder).mkdir(exist_ok=True)
            variables = {"GATE": str(tmp_path / "gate"), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            process = subprocess.Popen(command, cwd=tmp_path / folder, env=os.environ | variables)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield start


def address_in(path):
    with suppress(FileNotFoundError, ValueError):
        return json.loads(path.read_text())["address"]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_table(tmp_path, start, monkeypatch):
    dask, info = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    start([*dask, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", info], "far")
    address = wait_for(lambda: address_in(info))
    worker = [*dask, "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
    first = start(worker, "far")

    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    add_policies(home, "remote")
    save_city(dataclasses.replace(load_city("tiny"), name="own"), "own.npz")
    Path("trained").mkdir()
    shutil.copy(PPO_WEIGHTS, Path("trained", POLICY_FILE))
    config = 'city = "own.npz"\ndays = 1\nseeds = 5\npolicy = ["remote:Gated", "trained"]'
    Path("a.toml").write_text(config)
    (tmp_path / "gate").touch()
    sweep = start([*COMMAND, "sweep", "a.toml", "-o", "out", "--scheduler", address], "home")

    # The only worker dies in the middle of an episode, and with it the only copy of the city.
    wait_for(lambda: (tmp_path / f"waiting-{first.pid}").exists() or sweep.poll() is not None)
    assert sweep.poll() is None
    first.kill()
    (tmp_path / "gate").unlink()
    start(worker, "far")
    assert sweep.wait(180) == 0
    assert same_results(read_episodes("out"), run_sweep("a.toml", "local", jobs=1))


def test_a_worker_with_other_code_refuses():
    (cell, _), inputs = grid.expand(BASE, {})
    digest = cell.entrant.code_digest()
    assert "0.1" in cluster._run(inputs, cell, "0.1", digest).message
    assert "another version" in cluster._run(inputs, cell, __version__, "other").message
    assert cluster._run(inputs, cell, __version__, digest).customers > 0


def test_a_worker_stops_an_episode_that_hangs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    add_policies(tmp_path, "stuck")
    (cell,), inputs = grid.expand(BASE | {"policy": "stuck:Fragile:how=hang", "seeds": [1]}, {})
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)  # As under a nanny.
    failure = cluster._run(inputs, cell, __version__, cell.entrant.code_digest(), timeout=0.5)
    assert "timeout of 0.5 s while playing seed 1" in failure.message


def test_an_absent_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            run_sweep(BASE, tmp_path, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_jobs_and_a_scheduler_do_not_mix(tmp_path):
    with pytest.raises(InputError, match="not both"):
        run_sweep(BASE, tmp_path, jobs=2, scheduler="")


@pytest.mark.parametrize(
    ("on_scheduler", "message"),
    [(None, "the scheduler at there lacks"), ("found", "workers at b$")],
)
def test_the_machine_that_lacks_the_package_is_named(on_scheduler, message):
    client = SimpleNamespace(
        run_on_scheduler=lambda *_: on_scheduler,
        run=lambda *_: {"a": "found", "b": None},
        nthreads=lambda: {"a": 1, "b": 1},
    )
    with pytest.raises(InputError, match=message):
        cluster._check_installed(client, "there")
