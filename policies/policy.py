"""What a policy is."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

from bikeshare_env.arrays import Records
from bikeshare_env.envs.spaces import Action, Observation


@runtime_checkable
class Policy(Protocol):
    """A controller for `BikeShare-v0`, built as `Class(scenario, **settings)`.

    It may also have `observe(reward, info)`, which is told the outcome of each step.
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
