"""Drawing all that an observation does not show."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.sim.observation import Observation
from bikeshare_env.sim.observed.checks import checked_observation, unseen_bikes
from bikeshare_env.sim.observed.ebikes import idle_ebikes
from bikeshare_env.sim.observed.recent import TRACE, draw_traffic
from bikeshare_env.sim.observed.riders import draw_riders
from bikeshare_env.sim.observed.scores import draw_scores
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.simulator import Simulator, as_key, write_observation
from bikeshare_env.sim.state import EARLIER, EVER, State


def draw_state(scenario: Scenario, observation: Mapping[str, Any], seed: int) -> State:
    """One world that is observed as exactly `observation`, and that the dynamics can step."""
    seen = checked_observation(scenario, observation)
    rng = np.random.default_rng(int(as_key(seed)))
    start, future = rng.integers(2**63, size=2).tolist()
    simulator = Simulator(scenario)
    simulator.reset(start)  # Weather that is not observed stays as this draws it.
    write_observation(simulator, seen)
    state, switches = simulator.state, simulator.tables.switches
    _set_truck_origins(scenario, state.trucks[0])
    if switches.operator_view:
        _set_traffic(state.traffic[0], draw_traffic(scenario, seen, rng), seen["minute"])
        draw_scores(simulator.tables.swings, state.weather[0], rng)
    elif switches.broken_bikes:
        state.broken[0] = _draw_broken(scenario, seen, rng)
    broken = state.broken[0] if switches.broken_bikes else 0
    draw_riders(scenario, state, state.fill[0] + broken == scenario.city.docks, rng)
    simulator.redraw_future(future)
    return state


def _set_truck_origins(scenario: Scenario, trucks: Records) -> None:
    """A truck that is free at the depot is parked. Any other has come from about as far as fits."""
    for truck in trucks:
        if truck["steps"] or truck["station"] != scenario.depot_station:
            misfit = np.abs(scenario.truck_steps[:, truck["station"]] - (truck["steps"] + 1.0))
            misfit[truck["station"]] = np.inf
            truck["origin"] = misfit.argmin()


def _set_traffic(traffic: Ints, by_step: Ints, minute: int) -> None:
    """Set one world's `State.traffic`, so that the last hour's trips drop out as time goes on."""
    so_far = by_step.cumsum(axis=0)
    step = minute % 60 * len(by_step) // 60
    traffic[EVER] = so_far[-1]
    traffic[EARLIER:] = np.roll(so_far, step + 1, axis=0)


def _draw_broken(scenario: Scenario, seen: Observation, rng: np.random.Generator) -> Ints:
    """(S,) the bikes out of service. Those not seen are where some started, or where rides end."""
    minutes = seen["day"] * DAY_MINUTES + seen["minute"]
    faults = scenario.fault_chance * scenario.arrival_rates.mean(axis=(0, 1)) * minutes
    looks_free = scenario.city.docks - seen["fill"]
    broken: Ints = np.zeros_like(looks_free) + idle_ebikes(seen)
    while unplaced := unseen_bikes(scenario, seen) - broken.sum():
        weights = (scenario.initial_broken + faults + TRACE) * (broken < looks_free)
        broken = np.minimum(broken + rng.multinomial(unplaced, weights / weights.sum()), looks_free)
    return broken
