"""What each station has been through lately."""

import math
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.policies.forecaster import LONGEST_GAP
from bikeshare_env.sim import Scenario

MEMORY_HOURS = (3, 48)
# The means that are kept. All but the first three are a number an hour.
_SIGNALS = (
    *("empty", "full", "no_ebike", "unloaded", "surplus"),
    *("rentals", "expected_rentals", "returns", "expected_returns"),
)
RECALLED = ("empty", "full", "no_ebike", "unloaded", "surplus", "rentals", "returns")
LATER_HOURS = ((0, 2), (2, 6), (6, 14))
_LATER = np.array([np.isin(range(24), range(a, b)) / (b - a) for a, b in LATER_HOURS])
_DAYS_WEIGHT = 0.5  # Of the latest day


class Memory:
    """Fading means of what was seen at each look, with one row for each of `MEMORY_HOURS`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.reset()

    def reset(self) -> None:
        stations = self.scenario.stations
        self._means = np.zeros((len(MEMORY_HOURS), len(_SIGNALS), stations))
        self._known = np.zeros(len(MEMORY_HOURS))  # The share of each mean that has been seen
        self._by_hour = np.zeros((24, 2, stations))
        self._docked = np.zeros(stations)  # At the last look, with what trucks have since unloaded
        self._unloaded = np.zeros(stations)
        self._clock = np.array(-DAY_MINUTES)

    def get_state(self) -> dict[str, Any]:
        return {name[1:]: array.tolist() for name, array in self._arrays().items()}

    def set_state(self, state: dict[str, Any]) -> None:
        for name, array in self._arrays().items():
            array[...] = state[name[1:]]

    def note_unloads(self, unloads: Ints) -> None:
        """(S,) what the trucks do in this step."""
        self._unloaded += unloads

    def note(self, seen: Observation, level: float) -> None:
        """Take in an observation, with demand at `level` times the forecast."""
        clock = int(seen["day"]) * DAY_MINUTES + int(seen["minute"])
        minutes = clock - int(self._clock)
        if minutes == 0:
            return
        if 0 < minutes <= LONGEST_GAP:
            signals = self._signals(seen, level, minutes)
            weights = -np.expm1(-minutes / 60 / np.array(MEMORY_HOURS))
            self._means += weights[:, None, None] * (signals - self._means)
            self._known += weights * (1 - self._known)
            hour = self._by_hour[int(seen["minute"]) // 60]
            hour += (1 - (1 - _DAYS_WEIGHT) ** (minutes / 60)) * (signals[:2] - hour)
        self._docked[:], self._unloaded[:], self._clock[...] = docked(seen), 0, clock

    def recall(self) -> Floats:
        """(S, MEMORY_HOURS x RECALLED) each with a spread of about a half."""
        means = dict(zip(_SIGNALS, self._means.swapaxes(0, 1), strict=True))
        hours = np.array(MEMORY_HOURS)[:, None]
        columns = {name: 2 * np.sqrt(means[name]) for name in _SIGNALS[:3]}
        for name in ("unloaded", "surplus"):
            columns[name] = np.tanh(means[name] * np.sqrt(hours) * 2 / self.scenario.city.docks) * 2
        for name in ("rentals", "returns"):
            # A few customers on each side keep a quiet station's ratio near 1.
            ratio = (means[name] + 5 / hours) / (means[f"expected_{name}"] + 5 / hours)
            columns[name] = 2 * np.log(ratio).clip(-1.5, 1.5)
        return np.stack([columns[name] for name in RECALLED], 1).reshape(-1, len(self._docked)).T

    def later(self, minute: int) -> Floats:
        """(S, LATER_HOURS x 2) how often it stood empty and full at those hours of earlier days."""
        weights = _LATER[:, (np.arange(24) - minute // 60 - 1) % 24]
        return 2 * np.sqrt(weights @ self._by_hour.reshape(24, -1)).reshape(-1, len(self._docked)).T

    @property
    def known(self) -> Floats:
        return self._known

    def _arrays(self) -> dict[str, Floats]:
        return {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)}

    def _signals(self, seen: Observation, level: float, minutes: int) -> Floats:
        """(_SIGNALS, S)"""
        scenario = self.scenario
        docks, fill = scenario.city.docks, docked(seen)
        has_bike, has_dock = seen["fill"] > 0, fill < docks

        def hourly_rates(minutes_ago: int) -> tuple[Floats, Floats]:
            when = seen["day_type"], (int(seen["minute"]) - minutes_ago) // SLICE_MINUTES % SLICES
            return scenario.arrival_rates[when] * level * 60, scenario.departure_rates[
                when
            ] * level * 60

        come, go = hourly_rates(math.ceil(minutes / 2))
        change = (fill - self._docked - self._unloaded) * 60 / minutes
        signals = {
            "empty": ~has_bike,
            "full": ~has_dock,
            "no_ebike": seen.get("ebikes", docks) == 0,
            "unloaded": self._unloaded * 60 / minutes,
            # At an end, a station cannot show which way it is being pushed.
            "surplus": (change - come + go) * (has_bike & has_dock),
        }
        if "rentals" in seen:
            come, go = hourly_rates(30)
            signals |= {"rentals": seen["rentals"], "expected_rentals": go * has_bike}
            signals |= {"returns": seen["returns"], "expected_returns": come * has_dock}
        nothing = np.zeros(len(docks))
        return np.array([signals.get(name, nothing) for name in _SIGNALS], float)
