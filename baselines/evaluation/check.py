"""Telling users whether their own controller can be evaluated."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from bikeshare_env.baselines.registry import make_policy
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import Action, read_action
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

_SCENARIOS: tuple[dict[str, Any], ...] = (
    {"city": "tiny", "trucks": 0},
    {"city": "tiny", "trucks": 1, "day_type": "weekend", "days": 2},
    {"city": "small", "trucks": 3},
)


def check_policy(
    policy: str | Callable[[Scenario], Policy] | Policy,
    scenario: Scenario | None = None,
    seed: int = 0,
) -> None:
    """Raise InputError, saying where and why, unless a policy acts validly and repeats itself.

    Valid is stricter than the environment, which would clip a price or an unload out of range.
    An exception of the policy's own passes through, with a note of where it happened.

    Args:
        policy: a name as `make_policy` takes it, a class, or a policy built for `scenario`.
        scenario: by default, small cities with no, one and several trucks, on both day types.
    """
    built = isinstance(policy, Policy) and not isinstance(policy, type)
    if built and scenario is None:
        scenario = getattr(policy, "scenario", None)
        if not isinstance(scenario, Scenario):
            raise InputError("pass the policy's class, or else the scenario that it was built for")
    for one in [scenario] if scenario else [Scenario(**settings) for settings in _SCENARIOS]:
        first = _build(policy, one, built)
        expected = _play(first, one, seed)
        _play(first, one, seed + 1)
        _compare(expected, _play(first, one, seed), one, "after reset(seed)")
        if not built:
            _compare(expected, _play(_build(policy, one, built), one, seed), one, "when built anew")


def _build(policy: Any, scenario: Scenario, built: bool) -> Policy:
    if isinstance(policy, str):
        return make_policy(policy, scenario)
    made = policy(scenario.forecast()) if callable(policy) and not built else policy
    if not isinstance(made, Policy):
        raise InputError("a policy needs the methods reset(seed) and act(observation)")
    return made


def _play(policy: Policy, scenario: Scenario, seed: int) -> list[bytes]:
    """A digest of each step's action."""
    env, digests = BikeShareEnv(scenario), []
    observation, _ = env.reset(seed=seed)
    policy.reset(seed=seed)
    for step in range(scenario.days * scenario.steps_per_day):
        try:
            action = policy.act(observation)
        except Exception as error:
            error.add_note(f"The policy raised this {_place(scenario, step)}, with seed {seed}.")
            raise
        try:
            digests.append(_digest(action, scenario))
            observation, *_ = env.step(action)
        except InputError as error:
            raise InputError(f"invalid action {_place(scenario, step)}: {error}") from None
    return digests


def _digest(action: Action, scenario: Scenario) -> bytes:
    parts = read_action(action, scenario.neighbour_stations.shape, (scenario.trucks,))
    prices, _, unloads = parts
    if (wrong := (prices < 0) | (prices > np.float32(scenario.max_price))).any():
        raise InputError(f"a price of {prices[wrong][0]:g} is not 0 to {scenario.max_price:g}")
    if (wrong := np.abs(unloads) > scenario.truck_capacity).any():
        raise InputError(
            f"an unload of {unloads[wrong][0]} is more than a truck's {scenario.truck_capacity}"
        )
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()


def _compare(expected: list[bytes], found: list[bytes], scenario: Scenario, when: str) -> None:
    for step, (one, other) in enumerate(zip(expected, found, strict=True)):
        if one != other:
            raise InputError(
                f"the policy does not repeat {when}: its action differs {_place(scenario, step)}. "
                "reset(seed) must forget the last episode and seed all of the policy's randomness"
            )


def _place(scenario: Scenario, step: int) -> str:
    day, minute = divmod(step * scenario.step_minutes, 24 * 60)
    clock = f"day {day}, {minute // 60:02}:{minute % 60:02}"
    return f"at step {step} ({clock}) in {scenario.city.name} with {scenario.trucks} trucks"
