"""How busy the coming hours will be, from the weather and the rentals so far.

Planners scale the forecast rates by one *level*. The weather gives part of it. A Kalman filter on
the log of the rest compares each hour's rentals with what was expected where there were bikes.
"""

import math
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.city.climate import HIGHEST, LOWEST, RAIN, SCORES
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

# What is assumed of the log of demand, beyond the weather: figures of real cities, in
# docs/realistic.md. A policy is not told the scenario's own.
_DAY_SPREAD = 0.22
_DAY_PERSISTENCE = 0.4
_HOUR_SPREAD = 0.15
_WEATHER_PERSISTENCE = 0.9  # From hour to hour, of the weather's departure from its forecast.
_FADE_HOURS = 8  # Customers this far ahead weigh 1/e as much as the next ones.
LONGEST_GAP = 120  # Minutes. Nothing is learned across a longer wait between two calls.
_LEAST_WATCHED = 30  # Minutes. An hour's rentals say little of a shorter time.
_REMEMBERED = ("mean", "variance", "expected", "watched", "served", "clock", "level")


class ForecastSettings(Settings):
    """With `follow=False`, a planner keeps to the forecast rates whatever it sees."""

    follow: bool = True


class Forecaster:
    """For a scenario with `operator_view`, without which there is nothing to follow."""

    step = 1.25  # Levels are its powers, as each needs tables of its own.

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._by_hour = scenario.departure_rates.sum(axis=2).reshape(2, 24, -1).sum(axis=2)
        climate = scenario.climate
        # A forecast of rain is a mean, whose effect is not that of so much rain for certain.
        middles = climate.centre[RAIN] + climate.spread[RAIN] * SCORES[::10, None]
        errors = climate.spread[RAIN] * scenario.weather_error * SCORES
        rain = (middles + errors).clip(LOWEST[RAIN], HIGHEST[RAIN])
        self._mean_rain = rain.mean(axis=1)
        self._rain_effect = ((1 + rain) ** climate.effect[RAIN]).mean(axis=1)
        self.reset()

    def reset(self) -> None:
        self._mean, self._variance = 0.0, _DAY_SPREAD**2
        self._expected = 0.0  # Rentals in the minutes that were watched since it last learned
        self._watched = 0
        self._served = 0.0  # Forecast rentals a minute where there were bikes, at the last call
        self._clock: int | None = None  # The last call's minute of the episode
        self._level = 1.0
        self._weather: Floats = np.ones(3)

    def get_state(self) -> dict[str, Any]:
        state = {name: getattr(self, f"_{name}") for name in _REMEMBERED}
        return state | {"weather": self._weather.tolist()}

    def set_state(self, state: dict[str, Any]) -> None:
        for name in _REMEMBERED:
            setattr(self, f"_{name}", state[name])
        self._weather = np.array(state["weather"])

    def level(self, observation: Observation) -> float:
        """The multiple of the forecast rates to plan for. It learns at each hour's first call."""
        scenario = self.scenario
        day, minute = int(observation["day"]), int(observation["minute"])
        last, self._clock = self._clock, day * DAY_MINUTES + minute
        if last is not None and 0 <= (minutes := self._clock - last) <= LONGEST_GAP:
            self._expected += self._served * minutes * float(self._weather[0])
            self._watched += minutes
        else:
            self._expected, self._watched = 0.0, 0
        if last is None or last // 60 != self._clock // 60:
            self._learn(self._rentals(observation))
            for _ in range(day - (last or 0) // DAY_MINUTES):
                self._pass_midnight()
            self._weather = self._weather_factors(observation)
            self._level = self._ahead(day, minute // 60)
        rates = scenario.departure_rates[observation["day_type"], minute // SLICE_MINUTES]
        served = np.where(observation["fill"] > 0, rates, rates * scenario.walk_share / 2)
        self._served = float(served.sum())
        return self._level

    def _rentals(self, observation: Observation) -> float:
        """In the last 60 minutes."""
        return int(observation["rentals"].sum())

    def _learn(self, rentals: float) -> None:
        if self._expected > 0 and self._watched >= _LEAST_WATCHED:
            expected = self._expected * (60 / self._watched)
            # Half a customer on each side keeps an hour with none finite.
            surprise = math.log((rentals + 0.5) / (expected + 0.5)) - self._mean
            gain = self._variance / (self._variance + _HOUR_SPREAD**2 + 1 / expected)
            self._mean += gain * surprise
            self._variance *= 1 - gain
        self._expected, self._watched = 0.0, 0

    def _pass_midnight(self) -> None:
        self._mean *= _DAY_PERSISTENCE
        self._variance += (1 - _DAY_PERSISTENCE**2) * (_DAY_SPREAD**2 - self._variance)

    def _weather_factors(self, observation: Observation) -> Floats:
        """(3,) the weather's factor on demand now, and as forecast for today and tomorrow."""
        if not self.scenario.weather:
            return np.ones(3)
        climate = self.scenario.climate
        forecast = observation["weather_forecast"]
        dry = climate.factor(forecast * (np.arange(3) != RAIN))
        wet = np.interp(forecast[:, RAIN], self._mean_rain, self._rain_effect)
        return np.asarray(np.r_[climate.factor(observation["weather"]), dry * wet])

    def hourly_levels(self, day: int, hour: int) -> Floats:
        """(24,) the level expected in this hour and those after it."""
        now, *forecast = self._weather
        ahead = np.arange(24)
        later = (hour + ahead) // 24
        weather = np.take(forecast, later) * (now / forecast[0]) ** (_WEATHER_PERSISTENCE**ahead)
        return np.asarray(weather * np.exp(self._mean * _DAY_PERSISTENCE**later))

    def _ahead(self, day: int, hour: int) -> float:
        """The mean level over the next 24 hours' customers, the nearer weighing more."""
        later, hours = np.divmod(hour + np.arange(24), 24)
        weights = self._by_hour[self.scenario.calendar[day + later], hours]
        weights = weights * np.exp(-np.arange(24) / _FADE_HOURS) + 1e-12
        power = round(math.log(self.hourly_levels(day, hour) @ weights / weights.sum(), self.step))
        return float(self.step ** min(max(power, -8), 8))


def rates_ahead(
    scenario: Scenario, observation: Observation, slices: int, level: float
) -> tuple[Floats, Floats]:
    """(slices, S) arrivals and departures a minute at `level`, from the present slice on."""
    ahead = int(observation["minute"]) // SLICE_MINUTES + np.arange(slices)
    when = scenario.calendar[observation["day"] + ahead // SLICES], ahead % SLICES
    return scenario.arrival_rates[when] * level, scenario.departure_rates[when] * level
