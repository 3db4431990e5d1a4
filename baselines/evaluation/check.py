"""Telling users whether their own controller can be evaluated."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.baselines.registry import PolicySpec, find_agent, make_policy, policy_name
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import Action, ActionReader
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.orders import ElectricOrders

_SCENARIOS: tuple[dict[str, Any], ...] = (
    {"city": "tiny", "trucks": 0},
    {"city": "tiny", "trucks": 1, "day_type": "weekend", "days": 2},
    {"city": "small", "trucks": 3},
)


@generators_kept()
def check_policy(
    policy: PolicySpec | Policy, scenario: Scenario | None = None, seed: int = 0
) -> None:
    """Raise InputError, saying where and why, unless a policy acts validly and repeats itself.

    Valid is stricter than the environment, which would clip a price or an unload out of range.
    An exception of the policy's own passes through, with a note of where it happened.

    Args:
        policy: anything that `make_policy` takes, or a policy built for `scenario`.
        scenario: by default the one that the policy was built or trained for, or else small cities
            with no, one and several trucks, on both day types.
    """
    agent = find_agent(policy)
    built = agent is None and isinstance(policy, Policy) and not isinstance(policy, type)
    if scenario is None and (built or agent):
        scenario = getattr(agent or policy, "scenario", None)
        if built and not isinstance(scenario, Scenario):
            raise InputError("pass the policy's class, or else the scenario that it was built for")
    spec: Any = policy
    name = type(policy).__name__ if built else policy_name(spec)
    for one in [scenario] if scenario else [Scenario(**settings) for settings in _SCENARIOS]:
        env, first = BikeShareEnv(one), spec if built else make_policy(spec, one)
        expected = list(_digests(Play(env, first, seed, name)))
        list(_digests(Play(env, first, seed + 1, name)))
        _compare(expected, Play(env, first, seed, name), "after reset(seed)")
        if not built:
            _compare(expected, Play(env, make_policy(spec, one), seed, name), "when built anew")


def _digests(play: Play) -> Iterator[bytes]:
    """Play the episode, and yield a digest of each step's action."""
    scenario = play.env.scenario
    for step in range(scenario.days * scenario.steps_per_day):
        action, _, _ = play.step()
        try:
            yield _digest(action, scenario, play.env.action_space)
        except InputError as error:
            raise InputError(f"invalid action at {play.place(step)}: {error}") from None


def _digest(action: Action, scenario: Scenario, space: Any) -> bytes:
    parts = ActionReader(scenario).whole(action)
    prices, unloads = parts["prices"], parts.get("truck_unload", np.zeros(0))
    if (wrong := (prices < 0) | (prices > np.float32(scenario.max_price))).any():
        raise InputError(f"a price of {prices[wrong][0]:g} is not 0 to {scenario.max_price:g}")
    if (wrong := np.abs(unloads) > scenario.truck_capacity).any():
        raise InputError(
            f"an unload of {unloads[wrong][0]} is more than a truck's {scenario.truck_capacity}"
        )
    for key in parts.keys() & ElectricOrders._fields:
        if parts[key] not in (allowed := space[key]):
            raise InputError(f"{key} is not in {allowed}")
    return hashlib.sha256(b"".join(part.tobytes() for part in parts.values())).digest()


def _compare(expected: list[bytes], play: Play, when: str) -> None:
    for step, (one, other) in enumerate(zip(expected, _digests(play), strict=True)):
        if one != other:
            raise InputError(
                f"the policy does not repeat {when}: its action differs at {play.place(step)}. "
                "reset(seed) must forget the last episode and seed all of the policy's randomness"
            )
