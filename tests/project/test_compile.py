"""`bikeshare compile` leaves nothing for later runs to compile."""

import gymnasium as gym
from typer.testing import CliRunner

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.cli.app import app
from bikeshare_env.envs import StationVectorEnv
from bikeshare_env.jit.outermost import Kernel


def test_other_cities_and_settings_need_no_other_kernel(monkeypatch):
    result = CliRunner().invoke(app, ["compile", "--world", "paper"], catch_exceptions=False)
    assert (result.exit_code, result.stdout.split()[-1]) == (0, "paper")
    lacking, compile_ = [], Kernel.compile

    def note(kernel, signature):
        if signature not in kernel.overloads:
            lacking.append((kernel.__name__, signature))
        return compile_(kernel, signature)

    monkeypatch.setattr(Kernel, "compile", note)
    policies = ["threshold", "paper", "value", "learned", "learned-2", "pilot", "ppo"]
    evaluate(policies, "small", episodes=1, burn_in=0, days=1, jobs=1, progress=False, trucks=2)
    for env in (StationVectorEnv(3, city="small"), gym.make_vec("BikeShareFlat-v0", city="small")):
        env.reset(seed=1)
        env.step(env.action_space.sample())
    assert lacking == []


def test_an_unknown_world_is_refused():
    error = CliRunner().invoke(app, ["compile", "--world", "papr"]).exception
    assert isinstance(error, InputError) and "'paper'" in str(error)
