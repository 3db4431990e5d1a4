"""What a policy is."""

from typing import Protocol, runtime_checkable

from bikeshare_env.envs.spaces import Action, Observation


@runtime_checkable
class Policy(Protocol):
    """A controller for `BikeShare-v0`, built as `Class(scenario, **settings)`."""

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode. Any randomness of the policy's own comes from `seed`."""

    def act(self, observation: Observation) -> Action:
        """Choose the action for this step."""
