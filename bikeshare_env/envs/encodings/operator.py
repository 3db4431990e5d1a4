"""`observation="operator"`: the features, and what `operator_view` adds to them."""

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.encodings.features import Features, squash
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.sim import Scenario

_COUNTS = ("out_of_service", "rentals", "returns")
_WEATHER = ("weather_now", "weather_today", "weather_tomorrow")


class OperatorFeatures(Features):
    """`Features` with six more for each station, all 0 in a world that does not show them.

    They are the three counts, squashed, and the log of the weather's factor on demand: now, and as
    forecast for today and tomorrow. Those are the same at every station.
    """

    STATION = Features.STATION + _COUNTS + _WEATHER

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._climate = scenario.climate if scenario.weather else None

    def observe(self, seen: Observation) -> Floats:
        out = super().observe(seen)
        rows = self.split(out)[2][:, len(Features.STATION) :]
        rows[:] = 0
        if "weather" in seen:
            for row, key in enumerate(_COUNTS):
                rows[:, row] = squash(seen[key], 4)
            if self._climate:
                weather = np.concatenate([seen["weather"][:, None], seen["weather_forecast"]], 1)
                effect = squash(np.log(self._climate.factor(weather)), 0.5)
                rows[:, len(_COUNTS) :] = effect[..., None]
        return out
