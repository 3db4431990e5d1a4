"""This checkout against a release: the time that each takes, and whether they play alike.

    python -m benchmarks.release [COMMIT or FOLDER] [--only TEXT] [--rounds N]

Each side runs in a process of its own, with this interpreter's libraries, on one thread. They take
turns to play a day of each case. A ratio is the median over the rounds of this checkout's CPU time
over the release's, so under 1 is faster. A commit is unpacked into a temporary folder, where its
kernels compile afresh: give a checkout's folder to keep them. The exit status is 1 if any
observation, reward or info differs, if only in its type or the order of its keys.
"""

import argparse
import hashlib
import multiprocessing
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "c380963"  # 1.1
IDS = ("BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0")
# All of that release's but `none`, which is idle, and `mip`, which spends minutes in its solver.
POLICIES = (
    *("value", "learned", "value-router", "value-pricer", "paper", "paper-literal"),
    *("greedy", "mpc", "pilot", "ppo", "threshold", "random"),
)
BATCH = 32  # Worlds in a batch, and in the station view
NEWER_STATION_KEYS = ("gave_up", "_gave_up")  # The station view's info has had them since 1.2.
LEAST_SECONDS = 0.05  # A quicker day is played again within its turn.


class Case(NamedTuple):
    world: str
    face: str  # single, batch, stations, shaped (stations with ValueShaping) or policy
    id: str
    actions: str  # idle or random, or the policy's name

    def __str__(self):
        return f"{self.world:<10} {self.face:<9} {self.id:<21} {self.actions:<13}"


def cases():
    for world in ("paper", "realistic"):
        for face in ("single", "batch"):
            yield Case(world, face, IDS[0], "idle")
            yield from (Case(world, face, name, "random") for name in IDS)
        yield from (Case(world, face, "", "random") for face in ("stations", "shaped"))
        yield from (Case(world, "policy", IDS[0], policy) for policy in POLICIES)


# These run in a side's process. They import the package late, once `enter` has chosen it.


def enter(folder):
    sys.path.insert(0, str(folder))
    import bikeshare_env.baselines

    if not Path(bikeshare_env.baselines.__file__).is_relative_to(folder):
        raise ImportError(f"{bikeshare_env.baselines.__file__} was loaded in place of {folder}'s")


def make_env(case, city):
    from bikeshare_env.envs import StationVectorEnv
    from bikeshare_env.policies.value import ValueShaping

    settings = {"city": city, "world": case.world}
    if case.face in ("stations", "shaped"):
        reward = ValueShaping if case.face == "shaped" else None
        return StationVectorEnv(BATCH, threads=1, reward=reward, **settings)
    if case.face == "batch":
        return gym.make_vec(case.id, BATCH, threads=1, **settings)
    return gym.make(case.id, **settings).unwrapped


def fixed_actions(case, env):
    from bikeshare_env.envs import idle_action

    if case.actions == "random":
        env.action_space.seed(0)
        return [env.action_space.sample() for _ in range(4)]
    action = idle_action(env.scenario)
    if case.face == "batch":
        action = {key: np.stack([value] * BATCH) for key, value in action.items()}
    return [action]


@lru_cache(maxsize=1)
def player(case, city):
    """A generator function of a seed, which yields all that a day's reset and steps return."""
    from bikeshare_env.baselines import make_policy
    from bikeshare_env.policies.value.expected_events import shared_table

    env = make_env(case, city)
    steps = range(env.scenario.steps_per_day)
    if case.face != "policy":
        actions = fixed_actions(case, env)

        def play(seed):
            yield env.reset(seed=seed)
            for step in steps:
                yield env.step(actions[step % len(actions)])

    else:

        def play(seed):
            shared_table.cache_clear()  # So that each day pays for all of its planning.
            policy = make_policy(case.actions, env.scenario)
            policy.reset(seed=seed)
            yield (result := env.reset(seed=seed))
            for _ in steps:
                yield (result := env.step(policy.act(result[0])))

    return play


def fingerprint(case, city):
    digest = hashlib.sha256()
    with threadpool_limits(1):
        for result in player(case, city)(seed=0):
            if case.face in ("stations", "shaped"):
                for key in NEWER_STATION_KEYS:
                    result[-1].pop(key, None)
            for part in spelt_out(result):
                digest.update(part)
    return digest.digest()


def spelt_out(value):
    yield type(value).__name__.encode()
    if isinstance(value, dict):
        yield from spelt_out(tuple(value.items()))
    elif isinstance(value, tuple):
        for part in value:
            yield from spelt_out(part)
    else:
        array = np.asarray(value)
        yield f"{array.dtype}{array.shape}".encode() + array.tobytes()


def seconds_a_day(case, city, seed):
    play = player(case, city)
    with threadpool_limits(1):
        days, start = 0, time.process_time()
        while (seconds := time.process_time() - start) < LEAST_SECONDS:
            for _ in play(seed):
                pass
            days += 1
    return seconds / days


# These run in the first process.


@contextmanager
def checkout(release):
    if Path(release, "bikeshare_env").is_dir():
        yield Path(release).resolve()
        return
    with tempfile.TemporaryDirectory() as temporary:
        archive, folder = Path(temporary, "release.zip"), Path(temporary, "release").resolve()
        if subprocess.run(["git", "archive", "-o", archive, release], cwd=ROOT).returncode:
            sys.exit(f"{release} is neither a checkout's folder nor a commit")
        shutil.unpack_archive(archive, folder)
        yield folder


def side(folder):
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), enter, [folder])


def compare(case, city, ours, theirs, rounds):
    """Return whether the sides play alike, and each round's seconds: ours, and then theirs."""
    warming = [one.submit(fingerprint, case, city) for one in (ours, theirs)]
    same = warming[0].result() == warming[1].result()
    times = {ours: [], theirs: []}
    for seed in range(rounds):
        for one in (theirs, ours) if seed % 2 else (ours, theirs):
            times[one].append(one.submit(seconds_a_day, case, city, seed).result())
    return same, np.array(times[ours]), np.array(times[theirs])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("release", nargs="?", default=RELEASE, help="a commit or a folder")
    parser.add_argument("--only", default="", help="the cases that have all of these words")
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--city", default="london-like")
    arguments = parser.parse_args()
    chosen = [case for case in cases() if set(arguments.only.split()) <= set(case)]
    if not chosen or arguments.rounds < 1:
        parser.error("that leaves nothing to time")
    ratios, differing = [], 0
    print(Case("world", "face", "id", "actions"), "ms a day  ratio   quartiles  trajectory")
    with checkout(arguments.release) as folder, side(ROOT) as ours, side(folder) as theirs:
        for case in chosen:
            same, now, then = compare(case, arguments.city, ours, theirs, arguments.rounds)
            low, ratio, high = np.quantile(now / then, [0.25, 0.5, 0.75])
            figures = f"{1000 * np.median(now):8.1f}  {ratio:5.2f}  {low:5.2f} {high:4.2f}"
            print(case, figures, " same" if same else " DIFFERS", flush=True)
            ratios.append(ratio)
            differing += not same
    print(
        f"Time over {arguments.release}'s: geometric mean {statistics.geometric_mean(ratios):.2f}, "
        f"worst {max(ratios):.2f}. Trajectories that differ: {differing} of {len(chosen)}."
    )
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
