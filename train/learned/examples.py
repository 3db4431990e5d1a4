"""An episode, turned into examples of how V's slopes should have been corrected."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import docked
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.policies.learned.planner import (
    LearnedPlanner,
    LearnedSettings,
)
from bikeshare_env.sim import Scenario
from bikeshare_env.train.learned.config import HindsightConfig
from bikeshare_env.train.learned.hindsight import hindsight

_HOUR = 60 // PERIOD_MINUTES
UNUSED = 12 * _HOUR  # An episode's last periods, whose hindsight is mostly the network's guess.
# Each example has fills this far from the station's own, as SDs: near for offers, far for trucks.
_SPREADS = np.array([1, 1, 2, 3, 6, 10])
# A wrong slope wastes a larger share of a cost that is small. These are costs a customer: that
# whose examples weigh 1, and a floor.
_USUAL_COST = 0.04
_LEAST_COST = 0.004


class Examples(NamedTuple):
    """N stations at some time, each at n fills. The last two are scaled by the weight's root."""

    features: Floats  # (N, INPUTS)
    shapes: Floats  # (N, n, SHAPES)
    errors: Floats  # (N, n) the slope in hindsight, less V's


class _Record(NamedTuple):
    fills: Ints  # (T, S)
    events: Floats  # (T, fills) V
    features: Floats  # (N, INPUTS)
    customers: Ints  # (hours,)
    cost: float


def examples_from(
    learner: tuple[HindsightConfig, Mapping[str, Floats], LearnedSettings], seed: int
) -> Examples:
    """Play a scenario of the config's with these weights and settings, and look back."""
    config, arrays, settings = learner
    scenario = config.draw_scenario(seed)
    rng = np.random.default_rng([seed, 1])
    planner = LearnedPlanner(scenario.forecast(), arrays, settings)
    chosen = _choose(scenario, planner.lasts, config.fitting.samples, rng)
    with threadpool_limits(1):
        record = _play(scenario, planner, seed, chosen)
        levels = levels_of(scenario, record.customers)
        last = np.diff(planner.events + planner.curve, append=0)
        slopes = hindsight(scenario, record.fills, levels, last, config.hindsight)
    times, stations = (part[:, None] for part in chosen.nonzero())
    fills = fills_near(record.fills[times, stations], scenario.city.docks[stations], rng)
    columns = planner.table.offsets[stations] + fills
    plain = record.events[times, columns + 1] - record.events[times, columns]
    scale = np.float32(np.sqrt(importance(record.cost, record.customers)))
    shapes = planner.shapes.at(plain, columns)
    errors = slopes[times, columns] - plain
    return Examples(record.features, shapes * scale, errors * scale)


def _choose(scenario: Scenario, lasts: Ints, count: int, rng: np.random.Generator) -> Bools:
    """(T, S) about `count` stations and times, the busier more often."""
    days = scenario.calendar[: scenario.days]
    rates = (scenario.arrival_rates + scenario.departure_rates)[days]
    traffic = np.repeat(np.concatenate(rates), SLICE_MINUTES // PERIOD_MINUTES, axis=0)
    weights = np.sqrt(traffic + 0.02 * traffic.mean() + 1e-12)
    weights *= lasts[days].reshape(-1, 1).clip(max=2)  # Little is decided in the night's hours.
    weights[-UNUSED:] = 0
    return np.asarray(rng.random(weights.shape) < weights * count / weights.sum())


def _play(scenario: Scenario, planner: LearnedPlanner, seed: int, chosen: Bools) -> _Record:
    env = BikeShareEnv(scenario)
    fills, events, features = [], [], []
    customers = np.zeros(24 * scenario.days, np.int64)
    cost = 0.0
    observation, _ = env.reset(seed=seed)
    for time, stations in enumerate(chosen):
        fills.append(docked(observation).astype(np.int64))
        for _ in range(PERIOD_MINUTES // scenario.step_minutes):
            observation, *_, info = env.step(planner.act(observation))
            customers[time // _HOUR] += info["customers"]
            cost += scenario.cost(info)
        events.append(planner.events)
        features.append(planner.features[stations])
    return _Record(np.array(fills), np.array(events), np.concatenate(features), customers, cost)


def levels_of(scenario: Scenario, customers: Ints) -> Floats:
    """(T,) demand as a multiple of the city's rates. Where it can stray, (hours,) are counted."""
    if scenario.forecast() is scenario and not scenario.weather:
        return np.full(len(customers) * _HOUR, scenario.demand_scale)
    rates = scenario.city.demand.departures[scenario.calendar[: scenario.days]]
    expected = rates.reshape(len(customers), -1).sum(axis=1) * SLICE_MINUTES
    return np.repeat(customers / np.maximum(expected, 1e-9), _HOUR)


def importance(cost: float, customers: Ints) -> float:
    """The weight of an episode's examples."""
    return float(_USUAL_COST / (cost / max(customers.sum(), 1) + _LEAST_COST))


def fills_near(fill: Ints, docks: Ints, rng: np.random.Generator) -> Ints:
    """(N, n) fills that have a slope, given (N, 1) stations'. One far out of range is redrawn."""
    near = fill + np.floor(rng.normal(size=(len(fill), len(_SPREADS))) * _SPREADS).astype(int)
    near = np.where((near < -1) | (near > docks), rng.integers(0, docks, near.shape), near)
    return np.asarray(near.clip(0, docks - 1))
