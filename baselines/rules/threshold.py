"""An operator's rule of thumb, which looks at the fills and uses no forecast."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Action, Observation, docked, idle_action
from bikeshare_env.policies.routing.batteries import Batteries, BatterySettings
from bikeshare_env.policies.routing.costs import CostSettings, all_steps_over, costs_of, drive_costs
from bikeshare_env.sim import Scenario


class ThresholdSettings(CostSettings, BatterySettings):
    """Shares of a station's docks, and the offer in pounds. Gains are in bikes moved."""

    low: float = Field(0.1, ge=0, le=1)
    target: float = Field(0.4, ge=0, le=1)
    high: float = Field(0.7, ge=0, le=1)
    price: float = Field(1.25, ge=0)
    batteries: bool = True

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.low <= self.target <= self.high:
            raise ValueError(
                f"low, target and high must rise, not {self.low}, {self.target}, {self.high}"
            )
        return self


class ThresholdPolicy:
    """`threshold`: attend to stations that are nearly empty or nearly full.

    A truck brings its station towards `target`, then makes for the one past `low` or `high` where
    it can move most bikes for the time. Riders are offered `price` to leave a station past `high`
    for one under `target`, or one over `target` for one past `low`.

    With e-bikes, it follows the rules of `Batteries`, and a flat bike makes its station needy.
    """

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        self.scenario = scenario
        self.settings = ThresholdSettings(**settings)
        self._batteries = Batteries(scenario, self.settings)

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: Observation) -> Action:
        scenario = self.scenario
        action = idle_action(self.scenario)
        docks = np.maximum(scenario.city.docks - observation.get("out_of_service", 0), 1)
        share = observation["fill"] / docks
        action["prices"][:] = self._prices(share)
        if scenario.trucks and scenario.shift_left[observation["minute"] // scenario.step_minutes]:
            targets, unloads = action["truck_target"], action["truck_unload"]
            self._send_trucks(observation, share, targets, unloads)
            action |= self._batteries.orders(observation, targets, unloads)
        return action

    def _prices(self, share: Floats) -> Floats:
        rule = self.settings
        here, there = share[:, None], share.take(self.scenario.neighbour_stations)
        relieves = (here >= rule.high) & (there < rule.target)
        supplies = (here > rule.target) & (there <= rule.low)
        # Riders at a full station move on unpaid.
        offered = (relieves | supplies) & (here < 1)
        return np.where(offered, min(rule.price, self.scenario.max_price), 0)

    def _send_trucks(
        self, observation: Observation, share: Floats, targets: Ints, unloads: Ints
    ) -> None:
        scenario = self.scenario
        rule = self.settings
        steps_left = scenario.shift_left[observation["minute"] // scenario.step_minutes]
        free = np.flatnonzero(observation["truck_steps"] == 0)
        if not len(free):
            return
        capacity = self.scenario.truck_capacity
        wanted = np.round(rule.target * scenario.city.docks).astype(int) - docked(observation)
        needy = (share <= rule.low) | (share >= rule.high)
        flat = self._batteries.worth(observation)
        needy |= flat > 0
        needy[observation["truck_station"]] = False
        for truck in free:
            here, load = observation["truck_station"][truck], observation["truck_load"][truck]
            unloads[truck] = min(max(wanted[here], load - capacity), load)
            wanted[here] -= unloads[truck]
            load -= unloads[truck]
            steps = scenario.truck_steps[here]
            movable = np.abs(wanted.clip(load - capacity, load)).astype(float)
            drives: Floats | float = 0.0
            busy = steps  # With the steps that its stop runs over
            if rule.handling or rule.km_weight:
                costs = costs_of(scenario, rule, observation, self._batteries.swaps(observation))
                drives, busy = drive_costs(costs, here), steps + all_steps_over(costs, movable)
            if scenario.has_ebikes and observation["truck_batteries"][truck]:
                movable += flat
                movable[here] = 0
            movable = np.maximum(movable - drives, 0)
            movable *= steps + scenario.steps_home <= steps_left
            # With no needy station that it can help, it gets ready at one that is not.
            if (movable * needy).any():
                movable *= needy
            rate = movable / busy
            if rate.any():
                targets[truck] = rate.argmax()
                needy[targets[truck]] = False
