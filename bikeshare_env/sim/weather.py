"""The weather, hour by hour, and its forecast for today and tomorrow.

Each of temperature, rain and wind follows a standard score. Part of it is the day's own, which is
forecast a day ahead, and the rest is an error that drifts by the hour. So the forecast is right
on average, and a new future needs no change to what has been seen.

`weather` is one world's (6, 3) part of `State.weather`.
"""

import math

from bikeshare_env.arrays import Floats
from bikeshare_env.city.climate import HIGHEST, LOWEST, RAIN
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.draws import Key, derive, drift, normal
from bikeshare_env.sim.state import (
    ERROR_SCORE,
    NOW,
    TODAY,
    TODAY_SCORE,
    TOMORROW,
    TOMORROW_SCORE,
)
from bikeshare_env.sim.tables import CENTRE, EFFECT, SPREAD, Swings

# The correlation of each score with that of the day before, and of the error with the last hour's.
DAY_PERSISTENCE = (0.7, 0.2, 0.3)
HOUR_PERSISTENCE = 0.9

_TRIES = 200


@inner_kernel
def move_weather(swings: Swings, weather: Floats, key: Key, hour: int) -> None:
    """Start an hour of the episode, of which 0 is the first."""
    for kind in range(3):
        own = derive(derive(key, hour), kind)
        if hour == 0:
            weather[ERROR_SCORE, kind] = normal(derive(own, 0))
            weather[TOMORROW_SCORE, kind] = normal(derive(own, 2))
        else:
            error = weather[ERROR_SCORE, kind]
            weather[ERROR_SCORE, kind] = drift(error, HOUR_PERSISTENCE, derive(own, 0))
        if hour % 24 == 0:
            today = weather[TODAY_SCORE, kind] = weather[TOMORROW_SCORE, kind]
            weather[TOMORROW_SCORE, kind] = drift(today, DAY_PERSISTENCE[kind], derive(own, 1))
            weather[TODAY, kind] = forecast_at(swings, kind, today)
            weather[TOMORROW, kind] = forecast_at(swings, kind, weather[TOMORROW_SCORE, kind])
        value = value_at(swings, kind, weather[TODAY_SCORE, kind], weather[ERROR_SCORE, kind])
        weather[NOW, kind] = min(max(value, LOWEST[kind]), HIGHEST[kind])


@inner_kernel
def weather_effect(swings: Swings, weather: Floats) -> float:
    """The log of `Climate.factor` now."""
    total = -swings.offset
    for kind in range(3):
        value = weather[NOW, kind]
        total += swings.climate[EFFECT, kind] * (math.log1p(value) if kind == RAIN else value)
    return float(total)


@inner_kernel
def redraw_dry_spell(swings: Swings, weather: Floats, key: Key) -> None:
    """While it is dry, nobody can see how near it is to raining."""
    if weather[NOW, RAIN] != 0:
        return
    for attempt in range(_TRIES):
        error = normal(derive(key, attempt))
        if value_at(swings, RAIN, weather[TODAY_SCORE, RAIN], error) <= 0:
            weather[ERROR_SCORE, RAIN] = error
            break


@inner_kernel
def value_at(swings: Swings, kind: int, day_score: float, error_score: float) -> float:
    error = swings.weather_error
    score = math.sqrt(1 - error * error) * day_score + error * error_score
    return float(swings.climate[CENTRE, kind] + swings.climate[SPREAD, kind] * score)


@inner_kernel
def forecast_at(swings: Swings, kind: int, day_score: float) -> float:
    """The mean, given the day's score. Rain is a normal variable cut off at 0."""
    mean = value_at(swings, kind, day_score, 0.0)
    spread = swings.climate[SPREAD, kind]
    if kind == RAIN and spread * swings.weather_error > 0:
        z = mean / (spread * swings.weather_error)
        wet = math.erfc(-z / math.sqrt(2)) / 2
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        mean = mean * wet + spread * swings.weather_error * density
    return float(min(max(mean, LOWEST[kind]), HIGHEST[kind]))
