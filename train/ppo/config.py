"""The settings of a run that trains an agent. docs/training.md lists them."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bikeshare_env.policies.weights import Design
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario
from bikeshare_env.train.config import RunConfig, build_scenario


class Imitation(Settings):
    """A warm start on `episodes` of a policy in each scenario."""

    policy: str
    episodes: int = Field(4, ge=1)
    epochs: int = Field(10, ge=1)
    batch_size: int = Field(64, ge=1)
    learning_rate: float = Field(3e-3, gt=0)


class TrainConfig(RunConfig, Design):
    """A run of Stable-Baselines3: a design, and its algorithm's `hyperparameters`."""

    credit: Literal["local", "global"] = "local"
    shaping: bool = False
    envs: int = Field(16, ge=1, le=10_000)
    imitation: Imitation | None = None
    hyperparameters: dict[str, Any] = Field(default_factory=dict)

    def __init__(self, /, **settings: Any) -> None:
        if settings.get("network") == "mlp":
            settings.setdefault("credit", "global")
        super().__init__(**settings)

    @model_validator(mode="after")
    def _check_training(self) -> Self:
        if self.network == "mlp" and (self.credit == "local" or self.imitation):
            raise ValueError('local credit and imitation need network = "stations"')
        if self.credit == "global" and len(self.scenarios) > 1:
            raise ValueError('several scenarios need credit = "local"')
        return self

    def training_scenarios(self) -> list[Scenario]:
        return [build_scenario(settings) for settings in self.scenarios]
