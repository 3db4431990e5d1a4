"""What a training run makes: a design, its weights, and the file that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from bikeshare_env.arrays import Floats
from bikeshare_env.envs import DiscreteEncoding, ElectricFeatures, Features, FlatEncoding
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, read_arrays, write_arrays
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

FORMAT_VERSION = 1
POLICY_FILE = "policy.npz"  # In a training run's folder.


class Design(Settings):
    """All that is needed, beside the weights, to run an agent. docs/training.md lists it."""

    algorithm: Literal["ppo", "maskable-ppo", "sac"] = "ppo"
    network: Literal["stations", "mlp"] = "stations"
    width: int = Field(64, ge=2, le=4096)
    encoding: Literal["discrete", "flat"] = "discrete"
    price_levels: int = Field(41, ge=2, le=1001)
    observation: Literal["features", "electric", "value"] = "features"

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
        if self.observation == "electric":
            return ElectricFeatures(scenario)
        from bikeshare_env.policies.value.features import ValueFeatures

        return ValueFeatures(scenario)


class PlannerDesign(Settings):
    """All that is needed, beside the weights, to run a planner whose V they correct."""

    algorithm: Literal["hindsight"] = "hindsight"
    width: int = Field(ge=0, le=4096)
    settings: dict[str, Any]


class BeamDesign(Settings):
    """The same for the beam planner.

    Attributes:
        tuning: for some of the settings, the log of a factor for each trait of a scenario.
    """

    algorithm: Literal["beam"] = "beam"
    width: int = Field(ge=0, le=4096)
    settings: dict[str, Any]
    tuning: dict[str, tuple[Annotated[float, Field(ge=-50, le=50)], ...]]


_PLANNERS = {"hindsight": PlannerDesign, "beam": BeamDesign}
Chosen = TypeVar("Chosen", bound=Settings)


def scaled(settings: Chosen, logs: Mapping[str, float]) -> Chosen:
    """The settings, with some multiplied by e to a power, within their limits."""
    changes = {}
    for name, log in logs.items():
        limits = type(settings).model_fields[name].metadata
        most = min((limit.le for limit in limits if hasattr(limit, "le")), default=np.inf)
        changes[name] = float(min(getattr(settings, name) * np.exp(log), most))
    return settings.replace(**changes)


@dataclass(frozen=True, eq=False)
class Weights:
    """A design with its arrays, and a `record` of how they were made."""

    design: Design | PlannerDesign | BeamDesign
    arrays: Mapping[str, Floats]
    record: Mapping[str, Any]

    def save(self, path: PathLike) -> None:
        # A training config is a design too, with more keys.
        keys = set(Design.model_fields) if isinstance(self.design, Design) else None
        meta = {"design": self.design.model_dump(include=keys), "record": self.record}
        write_arrays(path, "policy", FORMAT_VERSION, meta, self.arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        header, arrays = read_arrays(path, "policy", FORMAT_VERSION)
        design = header.get("design")
        if not isinstance(design, dict):
            raise InputError(f"{path} is damaged: it does not describe its network")
        for name, array in arrays.items():
            if array.dtype != np.float32 or not np.isfinite(array).all():
                raise InputError(f"{path} is damaged: {name} is not all finite float32")
        kind = _PLANNERS.get(str(design.get("algorithm")), Design)
        return cls(kind(**design), arrays, header.get("record", {}))

    def fit(self, sizes: Mapping[str, tuple[int, int]]) -> bool:
        """Whether the arrays are those of layers with these inputs and outputs."""
        wanted: dict[str, tuple[int, ...]] = {}
        for name, (inputs, outputs) in sizes.items():
            wanted |= {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}
        return wanted == {name: array.shape for name, array in self.arrays.items()}
