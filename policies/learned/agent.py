"""An agent: how it sees and acts, its weights, and the file that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from gymnasium.spaces import MultiDiscrete
from pydantic import Field, model_validator

from bikeshare_env.arrays import Floats
from bikeshare_env.envs import DiscreteEncoding, Features, FlatEncoding
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, read_arrays, write_arrays
from bikeshare_env.policies.learned.mlp import Mlp
from bikeshare_env.policies.learned.stations import StationNetwork, layer_sizes
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

FORMAT_VERSION = 1


class Design(Settings):
    """All that is needed, beside the weights, to run an agent. docs/training.md lists it."""

    algorithm: Literal["ppo", "maskable-ppo", "sac"] = "ppo"
    network: Literal["stations", "mlp"] = "stations"
    width: int = Field(64, ge=2, le=4096)
    encoding: Literal["discrete", "flat"] = "discrete"
    price_levels: int = Field(41, ge=2, le=1001)
    observation: Literal["features", "value"] = "features"

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        needed = {"sac": "flat", "maskable-ppo": "discrete"}.get(self.algorithm, self.encoding)
        if self.encoding != needed:
            raise ValueError(f'{self.algorithm} needs encoding = "{needed}"')
        if self.network == "stations" and (self.algorithm, self.encoding) != ("ppo", "discrete"):
            raise ValueError('the station network takes ppo and "discrete": set network = "mlp"')
        return self

    def encoder(self, scenario: Scenario) -> FlatEncoding | DiscreteEncoding:
        if self.encoding == "flat":
            return FlatEncoding(scenario)
        return DiscreteEncoding(scenario, self.price_levels)

    def observer(self, scenario: Scenario) -> Features:
        if self.observation == "features":
            return Features(scenario)
        from bikeshare_env.policies.value.features import ValueFeatures

        return ValueFeatures(scenario)


@dataclass(frozen=True, eq=False)
class Weights:
    """A design with its arrays, and a `record` of how they were made."""

    design: Design
    arrays: Mapping[str, Floats]
    record: Mapping[str, Any]

    def save(self, path: PathLike) -> None:
        design = self.design.model_dump(include=set(Design.model_fields))
        meta = {"design": design, "record": self.record}
        write_arrays(path, "policy", FORMAT_VERSION, meta, self.arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        header, arrays = read_arrays(path, "policy", FORMAT_VERSION)
        if not isinstance(header.get("design"), dict):
            raise InputError(f"{path} is damaged: it does not describe its network")
        for name, array in arrays.items():
            if array.dtype != np.float32 or not np.isfinite(array).all():
                raise InputError(f"{path} is damaged: {name} is not all finite float32")
        return cls(Design(**header["design"]), arrays, header.get("record", {}))


class Agent:
    """Weights at work in a scenario, on batches of `BikeShare-v0` observations."""

    def __init__(self, weights: Weights, scenario: Scenario) -> None:
        self.design = design = weights.design
        self.encoding, self.features = design.encoder(scenario), design.observer(scenario)
        self._check({name: array.shape for name, array in weights.arrays.items()})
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

    def _check(self, found: dict[str, tuple[int, ...]]) -> None:
        design, space = self.design, self.encoding.space
        sizes = layer_sizes(len(self.features.STATION), design.width)
        problem = "the weights are damaged"
        if design.network == "mlp":
            outputs = space.nvec.sum() if isinstance(space, MultiDiscrete) else space.shape[0]
            widths = self.features.space.shape[0], design.width, design.width, outputs
            sizes = {str(number): pair for number, pair in enumerate(pairwise(widths))}
            problem = "an MLP runs only with the stations and trucks that it was trained with"
        wanted: dict[str, tuple[int, ...]] = {}
        for name, (inputs, outputs) in sizes.items():
            wanted |= {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}
        if found != wanted:
            raise InputError(f"the network does not fit this scenario: {problem}")
