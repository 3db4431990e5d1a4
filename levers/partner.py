"""The policy that works the levers that an agent leaves alone."""

from collections.abc import Mapping
from typing import Any

from bikeshare_env.baselines.combined import Combined
from bikeshare_env.baselines.evaluation.seeds import policy_seed
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.baselines.registry import PolicySpec
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.envs.worlds import Worlds
from bikeshare_env.policies.policy import StepInfo


class Partner(Combined):
    """A combined policy in one of the worlds of an environment, treated as `evaluate` would.

    Make it before the environment's first step, and again if the scenario changes. Call `begin`
    after each reset of its world, and then `act` and `tell` once for each of the world's steps.
    """

    def __init__(
        self,
        worlds: Worlds,
        world: int = 0,
        *,
        trucks: PolicySpec | None = None,
        prices: PolicySpec | None = None,
    ) -> None:
        super().__init__(worlds.scenario.forecast(), trucks, prices)
        self._worlds, self._world = worlds, world
        self.listens = any(self._observers)
        if self.listens:
            worlds.traces_payouts = True

    def begin(self) -> None:
        """Reset it for the episode that its world has just begun."""
        if (seed := self._worlds.scorers_seed) is None:
            world = self._worlds.simulator.state.world[self._world]
            # The state counts the episodes begun since the seed was given.
            seed = policy_seed(int(world["seed"]) + 2**64 * (int(world["episode"]) - 1))
        with generators_kept():  # A wrapped agent seeds them, and a trainer draws from them.
            self.reset(seed)

    def tell(self, info: Mapping[str, Any], observation: Observation) -> None:
        """Pass on a step's counts and the observation after it, if the partner `listens`."""
        if self.listens:
            tally = self._worlds.simulator.state.tally[self._world].copy()
            self.observe(0 - self.scenario.cost(info), StepInfo(info, observation, tally))
