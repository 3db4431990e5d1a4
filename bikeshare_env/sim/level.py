"""The level: the factor by which weather and hidden swings move the whole city's demand."""

import math

from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.draws import Key, derive, drift, normal
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables
from bikeshare_env.sim.weather import move_weather, weather_effect

# What is drawn from an episode's key. Minutes count up from 0, -1 is the key itself, and days count
# down from _FIRST_DAY.
_FIRST_DAY, _HOURS, _WEATHER = -2, -1000, -1001
_HOUR_PERSISTENCE = 0.5
_HOURS_REMEMBERED = 8  # Those before count for under 1%.


@inner_kernel
def start_hour(tables: Tables, state: State, n: int) -> None:
    world = state.world[n]
    hour = world["minute"] // 60
    if state.weather.shape[1]:
        move_weather(tables, state, n, derive(world["key"], _WEATHER), hour)
    world["level"] = level_at(tables, state, n, hour)


@inner_kernel
def level_at(tables: Tables, state: State, n: int, hour: int) -> float:
    """In an hour of the episode, under the present weather. Each factor has a mean of 1."""
    key, log_level = state.world[n]["key"], 0.0
    if tables.demand_swing > 0:
        day = hour // 24
        first = 0 if tables.swing_persistence > 0 else day
        score = _score(key, _FIRST_DAY - first, _FIRST_DAY - day, tables.swing_persistence)
        log_level += _log_factor(tables.demand_swing, score)
    if tables.hourly_swing > 0:
        score = _score(derive(key, _HOURS), _HOURS_REMEMBERED - hour, -hour, _HOUR_PERSISTENCE)
        log_level += _log_factor(tables.hourly_swing, score)
    if state.weather.shape[1]:
        log_level += weather_effect(tables, state, n)
    return math.exp(log_level)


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
