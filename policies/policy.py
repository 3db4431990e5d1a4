"""What a policy is."""

import inspect
from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

from bikeshare_env.arrays import Records
from bikeshare_env.envs.spaces import Action, Observation


@runtime_checkable
class Policy(Protocol):
    """A controller for `BikeShare-v0`, built as `Class(scenario, **settings)`.

    It may also have:

    - `observe(reward, info)`, which is told the outcome of each step.
    - `planned_stops()`, which gives each truck's list of `PlannedStop` as of the last `act`.
    - `expect_stops(plans)`, which is given those before each `act` if another policy drives.
    - `get_state()` and `set_state(state)`, for what it remembers, as JSON data.
    - `skip_prices()`, which is called once if its offers will never be used.
    """

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode. Any randomness of the policy's own comes from `seed`."""

    def act(self, observation: Observation) -> Action:
        """Choose the action for this step."""


class StepInfo(dict[str, Any]):
    """A step's info as `observe` gets it, with the rest of what an environment's `step` shows.

    Attributes:
        observation: the one after the step. No `act` is given an episode's last.
        by_station: (S,) each station's counts so far, from which the station view's rewards follow.
    """

    def __init__(self, info: Mapping[str, Any], observation: Observation, by_station: Records):
        super().__init__(info)
        self.observation = observation
        self.by_station = by_station


def observer_of(policy: object) -> Any:
    """A policy's `observe(reward, info)`. A helper of that name that takes others is left alone."""
    observe = getattr(policy, "observe", None)
    if not callable(observe):
        return None
    parameters = inspect.signature(observe).parameters
    required = [one for one in parameters.values() if one.default is one.empty]
    takes_any = any(one.kind is one.VAR_POSITIONAL for one in required)
    return observe if len(required) == 2 or takes_any or "reward" in parameters else None
