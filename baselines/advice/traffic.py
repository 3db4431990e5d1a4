"""The last hour's rentals and returns, which no feed reports, from the changes in fills."""

import numpy as np
from scipy.special import ive

from bikeshare_env.arrays import Bools, Floats, Ints, ratio
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.observed.recent import TRACE, slices_at


def forecast_traffic(scenario: Scenario, clock: int, minutes: int, fill: Ints) -> Floats:
    """(steps, 2, S) rentals and returns in the `minutes` up to `clock`, where there are bikes."""
    when = slices_at(scenario, 0, clock + np.arange(-minutes, 0, scenario.step_minutes))
    rates = [scenario.departure_rates[when] * (fill > 0), scenario.arrival_rates[when]]
    traffic: Floats = np.stack(rates, axis=1) * scenario.step_minutes
    return traffic


def inferred_traffic(forecast: Floats, change: Ints, known: Bools) -> Floats:
    """(steps, 2, S) the forecast, given the (S,) `change` in fills where that is `known`.

    A rental and a return hide each other. With Poisson counts of means a and b that differ by d,
    the mean number of such pairs is g I(|d| + 1, 2g) / I(|d|, 2g), where g is the root of ab and
    I is the modified Bessel function.
    """
    expected = forecast.sum(axis=0)
    root, size = np.sqrt(expected.prod(axis=0)), np.abs(change)
    pairs = root * ratio(ive(size + 1, 2 * root), ive(size, 2 * root))
    counts = np.where(known, pairs + np.maximum([-change, change], 0), expected)
    shares = (forecast + TRACE) / (forecast + TRACE).sum(axis=0)
    traffic: Floats = counts * shares
    return traffic


def whole_counts(traffic: Floats) -> Ints:
    """(2, S) the sums over the steps, rounded so that the city's totals are kept."""
    so_far: Ints = traffic.sum(axis=0).cumsum(axis=1).round().astype(np.int32)
    return np.diff(so_far, prepend=0)
