"""Recording any policy's episodes, for imitation and offline learning."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.registry import PolicySpec, make_policy, policy_name
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import ActionReader
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, read_arrays, write_arrays
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario

FORMAT_VERSION = 1
_GROUPS = ("observations", "actions", "infos")
_MAX_BYTES = 8 * 10**9


@dataclass(frozen=True, eq=False)
class Rollouts:
    """E episodes of T steps of `BikeShare-v0`, each of which ends by truncation.

    Attributes:
        scenario: its settings, with the city as its fingerprint.
        seeds: (E,).
        observations: (E, T + 1, ...) for each key, from the reset on.
        actions, infos: (E, T, ...) for each key.
        rewards: (E, T).
    """

    policy: str
    scenario: dict[str, Any]
    seeds: Ints
    observations: dict[str, Any]
    actions: dict[str, Any]
    infos: dict[str, Any]
    rewards: Floats

    def save(self, path: PathLike) -> None:
        arrays = {"seeds": self.seeds, "rewards": self.rewards}
        for group in _GROUPS:
            arrays |= {f"{group}.{key}": array for key, array in getattr(self, group).items()}
        meta = {"policy": self.policy, "scenario": self.scenario}
        write_arrays(path, "rollouts", FORMAT_VERSION, meta, arrays)


def load_rollouts(path: PathLike) -> Rollouts:
    """Read a file that `Rollouts.save` wrote."""
    header, arrays = read_arrays(path, "rollouts", FORMAT_VERSION)
    groups: dict[str, dict[str, Any]] = {group: {} for group in _GROUPS}
    try:
        seeds = arrays.pop("seeds")
        rewards = arrays.pop("rewards")
        for name, array in arrays.items():
            group, _, key = name.partition(".")
            groups[group][key] = array
        return Rollouts(header["policy"], header["scenario"], seeds, rewards=rewards, **groups)
    except KeyError as error:
        raise InputError(f"{path} is damaged: something is wrong with {error}") from None


def record_rollouts(
    policy: PolicySpec,
    scenario: Scenario,
    episodes: int = 1,
    seed: int = 10_000,
    progress: bool = False,
) -> Rollouts:
    """Play a policy, given as `make_policy` takes it, on the seeds from `seed` up."""
    if episodes < 1 or not 0 <= seed < 2**63 - episodes:
        raise InputError(f"episodes count from 1 and seeds from 0, not {episodes} and {seed}")
    steps = scenario.days * scenario.steps_per_day
    size = 4 * episodes * steps * (scenario.neighbour_stations.size + scenario.stations)
    size *= 3 if scenario.has_ebikes else 1  # For the second table of offers, and the charges
    if size > _MAX_BYTES:
        raise InputError(f"that needs {size / 1e9:,.0f} GB: record fewer episodes to each file")
    env = BikeShareEnv(scenario)
    seeds = np.arange(seed, seed + episodes)
    reader = ActionReader(scenario)
    groups: dict[str, dict[str, Any]] = {group: {} for group in _GROUPS}
    rewards = np.zeros((episodes, steps))
    name = policy_name(policy)

    def keep(group: str, when: tuple[int, int], values: dict[str, Any]) -> None:
        for key, value in values.items():
            if when == (0, 0):
                length = steps + 1 if group == "observations" else steps
                first = np.asarray(value)
                groups[group][key] = np.zeros((episodes, length, *first.shape), first.dtype)
            groups[group][key][when] = value

    with progress_bar("episodes", episodes, progress) as advance:
        for episode, own in enumerate(seeds.tolist()):
            play = Play(env, make_policy(policy, scenario), own, name)
            keep("observations", (episode, 0), play.observation)
            for step in range(steps):
                given, rewards[episode, step], info = play.step()
                keep("actions", (episode, step), reader.whole(given))
                keep("infos", (episode, step), info)
                keep("observations", (episode, step + 1), play.observation)
            advance(1)
    return Rollouts(name, scenario.to_dict(), seeds, rewards=rewards, **groups)
