"""The level of demand, in any world, and with a memory for a forecast that is always off."""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.city.demand import SLICES, WEEKDAY
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.sim import Scenario

_OWN = ("usual", "days", "riding", "riding_then", "calls")
_LONGEST_MEMORY = 14  # Days


class Levels(Forecaster):
    """Where rentals are not observed, it infers them from the bikes being ridden:

        rentals = the rise in riders + riders x minutes / the mean ride's minutes

    Attributes:
        usual: the log of the level that days have had, to which each new day's returns.
    """

    step = 1.4  # An agent can make up for a rough level.

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._ride_minutes = _mean_ride_minutes(scenario)

    def reset(self) -> None:
        super().reset()
        self.usual, self.days = 0.0, 0
        self.riding = self.riding_then = self.calls = 0  # Since it last learned

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {name: getattr(self, name) for name in _OWN}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        for name in _OWN:
            setattr(self, name, state[name])

    def level(self, observation: Observation) -> float:
        self.riding += int(observation["riding"])
        self.calls += 1
        return super().level(observation)

    def _rentals(self, observation: Observation) -> float:
        riding = int(observation["riding"])
        inferred = riding - self.riding_then + self.riding / self.calls * 60 / self._ride_minutes
        self.riding, self.riding_then, self.calls = 0, riding, 0
        return super()._rentals(observation) if "rentals" in observation else max(inferred, 0.0)

    def _pass_midnight(self) -> None:
        self.days = min(self.days + 1, _LONGEST_MEMORY)
        self.usual += (self._mean - self.usual) / (self.days + 1)
        self._mean -= self.usual
        super()._pass_midnight()
        self._mean += self.usual

    def _weather_factors(self, observation: Observation) -> Floats:
        return super()._weather_factors(observation) if "weather" in observation else np.ones(3)


def _mean_ride_minutes(scenario: Scenario) -> float:
    """Over a few slices of a weekday. A ride takes at least a minute."""
    city = scenario.city
    rides = minutes = 1e-12
    for time_slice in range(SLICES // 3, SLICES, SLICES // 6):
        rates = city.demand.rates(WEEKDAY, time_slice).tocoo()
        rides += rates.data.sum()
        minutes += rates.data @ city.travel_minutes[rates.row, rates.col]
    return minutes / rides
