"""A city's weather, and how it moves demand.

Weather is three numbers: the temperature in °C, rain in mm a day, and wind in km an hour.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from bikeshare_env.arrays import Floats, read_only
from bikeshare_env.city.checks import Checked, checked

WEATHER = ("temperature", "rain", "wind")
TEMPERATURE, RAIN, WIND = range(3)
LOWEST, HIGHEST = read_only(np.array([[-90.0, 0, 0], [60, 2000, 400]]))
# Equally likely values of a standard normal, over which means are taken.
SCORES = read_only(np.array([NormalDist().inv_cdf((k + 0.5) / 1000) for k in range(1000)]))


@dataclass(frozen=True, eq=False)
class Climate(Checked):
    """Each of the three is `centre + spread * z` for a standard normal z, and rain is 0 below that.

    Attributes:
        centre, spread: (3,).
        effect: (3,) the rise in log demand for a unit of each of `measures(weather)`.
    """

    centre: Floats
    spread: Floats
    effect: Floats

    def __post_init__(self) -> None:
        vars(self).update(
            centre=checked("the climate's centre", self.centre, (3,), -1e5, 1e5),
            spread=checked("the climate's spread", self.spread, (3,), 0, 1e5),
            effect=checked("the climate's effect", self.effect, (3,), -2, 2),
        )

    def factor(self, weather: ArrayLike) -> Floats:
        """(...,) demand in (..., 3) weather, as a multiple of its mean."""
        factor: Floats = np.exp(measures(weather) @ self.effect - self.offset)
        return factor

    @cached_property
    def offset(self) -> float:
        """What makes the mean factor 1. The three vary independently."""
        weather = (self.centre + self.spread * SCORES[:, None]).clip(LOWEST, HIGHEST)
        return float(np.log(np.exp(measures(weather) * self.effect).mean(axis=0)).sum())


def measures(weather: ArrayLike) -> Floats:
    """(..., 3) weather with rain as log(1 + mm), since the first drops matter most."""
    values = np.array(weather, float)
    values[..., RAIN] = np.log1p(values[..., RAIN])
    return values


# For a city that was fitted with no weather. It is Boston's: docs/realistic.md has the source.
USUAL_CLIMATE = Climate(
    centre=np.array([10.0, -8.0, 18.0]),
    spread=np.array([4.3, 15.0, 6.4]),
    effect=np.array([0.05, -0.25, -0.01]),
)
