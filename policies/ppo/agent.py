"""An agent: a network that acts by itself, through an encoding."""

from itertools import pairwise
from typing import Any, cast

from gymnasium.spaces import MultiDiscrete

from bikeshare_env.envs import DiscreteEncoding
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError
from bikeshare_env.policies.ppo.mlp import Mlp
from bikeshare_env.policies.ppo.stations import StationNetwork, layer_sizes
from bikeshare_env.policies.weights import Design, Weights
from bikeshare_env.sim import Scenario


class Agent:
    """Weights at work in a scenario, on batches of `BikeShare-v0` observations."""

    def __init__(self, weights: Weights, scenario: Scenario) -> None:
        design = cast(Design, weights.design)
        self.design = design
        self.encoding = design.encoder(scenario)
        self.features = design.observer(scenario)
        self._check(weights)
        self.network: Any = (
            StationNetwork(weights.arrays, self.features, design.price_levels)
            if design.network == "stations"
            else Mlp(weights.arrays, design.algorithm, self.encoding.space)
        )

    def choose(self, seen: Observation) -> Any:
        """The encoded actions."""
        observations = self.features.observe(seen)
        if self.design.algorithm == "maskable-ppo" and isinstance(self.encoding, DiscreteEncoding):
            return self.network.act(observations, self.encoding.masks(seen))
        return self.network.act(observations)

    def act(self, seen: Observation) -> Action:
        return self.encoding.decode(self.choose(seen), seen)

    def _check(self, weights: Weights) -> None:
        design = self.design
        space = self.encoding.space
        sizes = layer_sizes(len(self.features.STATION), design.width)
        problem = "the weights are damaged"
        if design.network == "mlp":
            outputs = space.nvec.sum() if isinstance(space, MultiDiscrete) else space.shape[0]
            widths = self.features.space.shape[0], design.width, design.width, outputs
            sizes = {str(number): pair for number, pair in enumerate(pairwise(widths))}
            problem = "an MLP runs only with the stations and trucks that it was trained with"
        if not weights.fit(sizes):
            raise InputError(f"the network does not fit this scenario: {problem}")
