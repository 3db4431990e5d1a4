"""The level: the factor by which weather, hidden swings and shocks move the whole city's demand."""

import math

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import inner_kernel, rare_kernel
from bikeshare_env.sim.draws import Key, derive, drift, normal, uniform
from bikeshare_env.sim.tables import Swings
from bikeshare_env.sim.weather import move_weather, weather_effect

# What is drawn from an episode's key. Minutes count up from 0, -1 is the key itself, and days count
# down from _FIRST_DAY.
_FIRST_DAY, _HOURS, _WEATHER, _SHOCKS = -2, -1000, -1001, -1003
_HOUR_PERSISTENCE = 0.5
_HOURS_REMEMBERED = 8  # Those before count for under 1%.
_WEEK_HOURS = 7 * 24
_EARLIEST_SHOCK, _SHOCK_STARTS, _SHOCK_HOURS = 24, 48, 48


@rare_kernel
def start_hour(swings: Swings, weather: Floats, key: Key, minute: int) -> float:
    """Move one world's weather on to the hour that starts at `minute`, and return the level."""
    hour = minute // 60
    if swings.has_weather:
        move_weather(swings, weather, derive(key, _WEATHER), hour)
    return level_at(swings, weather, key, hour)


@inner_kernel
def level_at(swings: Swings, weather: Floats, key: Key, hour: int) -> float:
    """Under the present weather. Each of its factors but a shock has a mean of 1."""
    log_level = 0.0
    if swings.daily > 0:
        day = hour // 24
        first = 0 if swings.persistence > 0 else day
        score = _score(key, _FIRST_DAY - first, _FIRST_DAY - day, swings.persistence)
        log_level += _log_factor(swings.daily, score)
    if swings.hourly > 0:
        score = _score(derive(key, _HOURS), _HOURS_REMEMBERED - hour, -hour, _HOUR_PERSISTENCE)
        log_level += _log_factor(swings.hourly, score)
    if swings.has_weather:
        log_level += weather_effect(swings, weather)
    if swings.shock != 1 and _in_shock(derive(key, _SHOCKS), hour):
        log_level += math.log(swings.shock)
    return math.exp(log_level)


@inner_kernel
def _in_shock(key: Key, hour: int) -> bool:
    start = _EARLIEST_SHOCK + int(_SHOCK_STARTS * uniform(derive(key, hour // _WEEK_HOURS)))
    return start <= hour % _WEEK_HOURS < start + _SHOCK_HOURS


@inner_kernel
def _score(key: Key, first: int, last: int, persistence: float) -> float:
    """A standard score that drifts as the index counts down. The key alone decides it."""
    score = normal(derive(key, first))
    for index in range(first - 1, last - 1, -1):
        score = drift(score, persistence, derive(key, index))
    return score


@inner_kernel
def _log_factor(spread: float, score: float) -> float:
    return spread * score - spread * spread / 2
