"""Ctrl-C, at every line of a step in turn."""

import itertools
import sys
import threading
from pathlib import Path

import gymnasium as gym
import pytest
from env_helpers import BRISK, samples

import bikeshare_env
from bikeshare_env.envs import threads

PACKAGE = str(Path(bikeshare_env.__file__).parent)


def interrupted(line, function, *arguments):
    """Raise KeyboardInterrupt before that one of the package's lines. False if there are fewer."""
    lines = itertools.count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename.startswith(PACKAGE) else None

    usual = sys.gettrace()
    sys.settrace(trace)
    try:
        function(*arguments)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(usual)
    return False


def contents(env):
    return [array.tobytes() for array in env.snapshot().state]


@pytest.fixture
def release_helpers(monkeypatch):
    """Helpers are as late as can be: they start on their work only when this is called."""
    gate, help_now = threading.Semaphore(0), threads._help
    others = set(threading.enumerate())
    monkeypatch.setattr(threads, "_help", lambda queue: gate.acquire() and help_now(queue))

    def release(env):
        env.close_extras()  # Gymnasium lets `close` act only once.
        late = [one for one in set(threading.enumerate()) - others if one.name == "bikeshare-pool"]
        for _ in late:
            gate.release()
        for helper in late:
            helper.join(30)
            assert not helper.is_alive()
        return len(late)

    return release


SEQUELS = {
    "reset": lambda env, saved, action: env.reset(seed=0),
    "restore": lambda env, saved, action: env.restore(saved),
    "snapshot": lambda env, saved, action: env.snapshot(),
    "step": lambda env, saved, action: env.step(action),
    "close": lambda env, saved, action: env.close(),
}


@pytest.mark.parametrize("sequel", SEQUELS.values(), ids=SEQUELS)
@pytest.mark.parametrize("name", ["BikeShare-v0", "BikeShareFlat-v0"])
def test_an_interrupted_step_happens_whole_or_never(name, sequel, release_helpers):
    alone, env = (gym.make_vec(name, 4, threads=n, **BRISK).unwrapped for n in (1, 2))
    *morning, action = samples(env.action_space, 28)
    alone.reset(seed=1)
    for one in morning:
        alone.step(one)
    saved = alone.snapshot()
    allowed = []
    for steps in (0, 1):
        alone.restore(saved)
        for _ in range(steps):
            alone.step(action)
        sequel(alone, saved, action)
        allowed.append(contents(alone))
    env.restore(saved)
    env.step(action)  # So that the kernels are loaded.
    release_helpers(env)

    outcomes, helpers = [], 0
    for line in itertools.count():
        env.restore(saved)
        if not interrupted(line, env.step, action):
            break
        sequel(env, saved, action)
        at_once = contents(env)
        helpers += release_helpers(env)
        assert contents(env) == at_once, f"a helper went on after an interrupt at line {line}"
        outcomes.append(at_once)
    release_helpers(env)
    assert helpers and [outcomes[0], outcomes[-1]] == allowed
    assert all(outcome in allowed for outcome in outcomes)


def test_an_interrupt_never_lets_a_single_environment_step_past_its_end():
    env = gym.make("BikeShare-v0", **BRISK).unwrapped
    (action,) = samples(env.action_space, 1)
    env.reset(seed=0)
    for _ in range(71):
        env.step(action)
    saved, refused = env.snapshot(), 0
    for line in itertools.count():
        env.restore(saved)
        if not interrupted(line, env.step, action):
            break
        try:
            env.step(action)
        except gym.error.ResetNeeded:
            refused += 1
        assert (env.seen()["day"], env.seen()["minute"]) == (1, 0)
    assert 0 < refused < line
