"""An episode, turned into what the network's outputs should have been at some of its looks."""

import math
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.policies.learned.beam.inputs import Sight
from bikeshare_env.policies.learned.beam.network import assumed_inputs
from bikeshare_env.policies.learned.beam.planner import BeamPlanner
from bikeshare_env.policies.learned.beam.trained import TrainedSettings
from bikeshare_env.policies.learned.beam.worths import (
    DOCKED,
    FAULTY_BIKE,
    FIRST_KIND,
    FLAT_BIKE,
    HIREABLE,
)
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.policies.value.electric.kinds import EBIKE, Kinds
from bikeshare_env.policies.value.electric.settings import KindSettings
from bikeshare_env.sim import Scenario
from bikeshare_env.train.learned.beam.hindsight import hindsight
from bikeshare_env.train.learned.beam.prices import TOTAL, Fleet, Prices
from bikeshare_env.train.learned.beam.record import Look, Record
from bikeshare_env.train.learned.examples import UNUSED, fills_near, importance

# The weights of the other errors, beside that of a station's total slope
_KIND, _MEND = 0.3, 0.05


class Example(NamedTuple):
    """A whole city at one look. For each station, the loss is the sum of

    (shapes @ outputs - errors)^2    over n counts of its bikes, for the total and each kind
    weights x (outputs - mending)^2  over the outputs of `mend`
    """

    sight: Sight
    shapes: Floats  # (S, n, outputs of the total's two curves)
    errors: Floats  # (S, n)
    kind_shapes: Floats  # (S, 2, n or 0, outputs of a kind)
    kind_errors: Floats  # (S, 2, n or 0)
    mending: Floats  # (S, 2)
    weights: Floats  # (S, 2)


def choose_looks(scenario: Scenario, lasts: Ints, count: int, rng: np.random.Generator) -> Bools:
    """(T,) so many of the periods in which a correction is due, the busier more often."""
    days = scenario.calendar[: scenario.days]
    rates = scenario.departure_rates.sum(axis=2)[days].ravel()
    traffic = np.repeat(rates, SLICE_MINUTES // PERIOD_MINUTES)
    weights = np.sqrt(traffic + 0.02 * traffic.mean() + 1e-12) * lasts[days].ravel().clip(max=2)
    weights[-UNUSED:] = 0
    count = min(count, int(np.count_nonzero(weights)))
    periods = rng.choice(len(weights), count, replace=False, p=weights / weights.sum())
    return np.isin(np.arange(len(weights)), periods)


def examples_of(
    scenario: Scenario,
    planner: BeamPlanner,
    record: Record,
    settings: TrainedSettings,
    rng: np.random.Generator,
) -> list[Example]:
    """Given the planner as it ended the recorded episode."""
    curves = planner.worths.curves
    last = np.array([planner.events + curves[DOCKED] + curves[HIREABLE], *curves[FIRST_KIND:]])
    looks = {look.period: look for look in record.looks}
    weight = importance(record.cost, record.customers)
    assumed = np.tile(assumed_inputs(dict(settings)), (scenario.stations, 1))
    examples = []
    for period, fleet, prices in hindsight(scenario, record, np.diff(last, append=0), settings):
        if look := looks.get(period):
            mending, weights = _mending(planner, look, fleet, prices)
            rows = _total(planner, look, fleet, prices, rng) + _kinds(planner, fleet, prices, rng)
            parts = [*(part * math.sqrt(weight) for part in rows), mending, weights * weight]
            inputs = np.hstack([look.sight.rows, assumed], dtype=np.float16, casting="same_kind")
            small = (part.astype(np.float16) for part in parts)
            examples.append(Example(Sight(inputs, look.sight.links), *small))
    return examples


def _total(
    planner: BeamPlanner, look: Look, fleet: Fleet, prices: Prices, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    docks, blocked = planner.scenario.city.docks[:, None], fleet.blocked[:, None]
    blocked = np.minimum(blocked, docks - 1)
    first = planner.table.offsets[:-1, None]
    hireable = first + fills_near(fleet.counts[TOTAL, :, None] - blocked, docks - blocked, rng)
    docked = hireable + blocked
    slopes = np.diff(look.events)
    rising, falling = slopes[docked].clip(min=0), slopes[hireable].clip(max=0)
    fixed = planner.shapes.fixed
    shapes = np.stack(
        [rising, *fixed[DOCKED][:, docked], falling, *fixed[HIREABLE][:, hireable]], 2
    )
    errors = prices.slopes[TOTAL, docked] - rising - falling
    return shapes / np.sqrt(errors.shape[1]), errors / np.sqrt(errors.shape[1])


def _kinds(
    planner: BeamPlanner, fleet: Fleet, prices: Prices, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    docks, first = planner.scenario.city.docks[:, None], planner.table.offsets[:-1, None]
    columns = np.stack(
        [first + fills_near(own[:, None], docks, rng) for own in fleet.counts[1:]], 1
    )
    scale = np.sqrt(_KIND / columns.shape[2])
    if fleet.chains == 1:
        columns = columns[..., :0]
    shapes = np.moveaxis(planner.shapes.fixed[FIRST_KIND][:, columns], 0, -1)
    return shapes * scale, prices.slopes[np.array([[1], [2]]), columns] * scale


def _mending(
    planner: BeamPlanner, look: Look, fleet: Fleet, prices: Prices
) -> tuple[Floats, Floats]:
    """The outputs of `mend`, and their weights."""
    scenario = planner.scenario
    columns = planner.table.offsets[:-1] + np.minimum(fleet.counts, scenario.city.docks - 1)
    total, *own = np.take_along_axis(prices.slopes, columns, axis=1)
    ridden = Kinds(scenario, KindSettings(), 0).ridden if fleet.chains > 1 else np.zeros(2)
    mending, weights = np.zeros((2, scenario.stations, 2))
    mending[:, FAULTY_BIKE] = prices.unusable[FAULTY_BIKE] - total - ridden @ own
    mending[:, FLAT_BIKE] = prices.unusable[FLAT_BIKE] - total - own[EBIKE]
    weights[:, FAULTY_BIKE] = scenario.has_broken_bikes
    weights[:, FLAT_BIKE] = scenario.has_ebikes * ~scenario.chargers
    return mending - look.plain_mend[:, None], weights * _MEND * bool(scenario.trucks)
