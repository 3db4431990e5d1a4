"""Fills that have settled: those that a scenario's own riders leave, with no control."""

import dataclasses

import numpy as np

from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.jit import bind
from bikeshare_env.sim.dynamics import checked_step
from bikeshare_env.sim.electric.orders import usual_orders
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.simulator import Simulator

_SEED = 2**40  # Beyond those of any suite
# With no trucks, faults and flat batteries would only pile up. Long steps are quicker.
_LEFT_ALONE = {
    "trucks": 0,
    "neighbours": 0,
    "step_minutes": 20,
    "fault_chance": 0,
    "broken_share": 0,
    "drain_per_km": 0,
    "demand_shock": 1,
}


def settled(scenario: Scenario, days: int) -> Scenario:
    """The scenario, with its city's fills as they stand after so many days with no control.

    Bikes that are being ridden at the end are spread over the free docks.
    """
    alone = scenario.replace(days=days, **_LEFT_ALONE)
    simulator = Simulator(alone)
    simulator.reset(_SEED)
    prices, orders = np.zeros((alone.stations, 0), np.float32), np.zeros(0, np.int64)
    extra = usual_orders(alone) if alone.has_ebikes else None
    tables, state = simulator.tables, simulator.state
    step = bind(checked_step, tables, state, prices, orders, orders, extra, False)
    for _ in range(days * alone.steps_per_day):
        step(tables, state, prices, orders, orders, extra, False)
    city = scenario.city
    fill = resize_fleet(state.fill[0], city.docks, int(scenario.initial_fill.sum()))
    return scenario.replace(city=dataclasses.replace(city, fill=fill), bikes=None)
