"""What a free truck is offered, and so the spaces."""

from typing import Annotated, Any

import numpy as np
from gymnasium import spaces
from pydantic import Field

from bikeshare_env.arrays import Floats
from bikeshare_env.levers.trucks import features
from bikeshare_env.levers.trucks.desk import FIRST_FILL
from bikeshare_env.limits import MAX_STATIONS
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

CANDIDATES = 8
FILLS = (0.2, 0.5, 0.8)


class Menu(Settings):
    """See `TrucksEnv`."""

    candidates: int | None = Field(ge=2, le=MAX_STATIONS)
    fills: tuple[Annotated[float, Field(ge=0, le=1)], ...] | None = Field(max_length=101)
    ebikes: bool | None


class Layout:
    """The parts of an observation and of an action. docs/trucks-env.md defines the features.

    Attributes:
        amounts, stops: how many there are. An action is `amount * stops + stop`.
        ebikes: whether they are shown. Then its own TRUCK and STOP have more than the class's.
    """

    TRUCK: tuple[str, ...] = features.TRUCK
    AMOUNT: tuple[str, ...] = features.AMOUNT
    STOP: tuple[str, ...] = features.STOP

    def __init__(self, menu: Menu, scenario: Scenario) -> None:
        every_amount = 2 * scenario.truck_capacity + 1
        self.amounts = every_amount if menu.fills is None else FIRST_FILL + len(menu.fills)
        self.ebikes = scenario.has_ebikes if menu.ebikes is None else menu.ebikes
        if self.ebikes:
            self.TRUCK += features.ELECTRIC_TRUCK
            self.STOP += features.ELECTRIC_STOP
        others = menu.candidates + self.ebikes if menu.candidates else scenario.stations
        self.stops = 1 + others
        self._first_stop = len(self.TRUCK) + self.amounts * len(self.AMOUNT)
        self.size = self._first_stop + self.stops * len(self.STOP)

    def observation_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self.size,), np.float32)

    def action_space(self) -> "spaces.Discrete[np.int64]":
        return spaces.Discrete(self.amounts * self.stops)

    def split(self, observation: Floats | Any) -> tuple[Any, Any, Any]:
        """Views of an array or tensor: (..., TRUCK), (..., amounts, AMOUNT), (..., stops, STOP)."""
        rows, first = observation.shape[:-1], len(self.TRUCK)
        return (
            observation[..., :first],
            observation[..., first : self._first_stop].reshape(*rows, self.amounts, -1),
            observation[..., self._first_stop :].reshape(*rows, self.stops, -1),
        )
