"""Playing a scenario, and keeping what each station and truck earned."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.sparse import eye_array

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs import BikeShareVectorEnv
from bikeshare_env.policies.value.features import ValueShaping
from bikeshare_env.train.ppo.sampling import Choices, TorchNetwork


@dataclass(frozen=True)
class Experience:
    """T steps of N environments."""

    observations: Floats  # (T, N, size)
    actions: Ints  # (T, N, S + 2R)
    price_log_prob: Floats  # (T, N, S)
    values: Floats  # (T, N, S)
    errors: Floats  # (T, N, S) each station's temporal-difference error
    inflow: Floats  # (T, N, S) riders less customers, beyond the forecast
    luck: Floats  # (T, N, S) the part of the error that came with the inflow, diversions apart
    visited: Bools  # (T, N, S) where a truck moved bikes
    decided: Bools  # (T, N, R)
    truck_log_prob: Floats  # (T, N, R)
    truck_values: Floats  # (T, N, R)
    gains: Floats  # (T, N, R) the error at the station where it moved bikes
    on_shift: Bools  # (T,) whether the shift goes on
    ended: Bools  # (T,)


class Player:
    """A network in a batch of environments that restart together, with autoreset disabled.

    Attributes:
        reach: (S, S) sparse; 1 where a station's signal can move riders to or from another.
    """

    def __init__(
        self,
        env: BikeShareVectorEnv,
        network: TorchNetwork,
        gamma: float,
        shaping: ValueShaping | None,
        seed: int,
    ) -> None:
        self.env = env
        self.network = network
        self._gamma = gamma
        self._shaping = shaping
        near = network.layout.near
        self.reach = ((near + near.T + eye_array(near.shape[0])) > 0).astype(np.float32)
        self._observations, _ = env.reset(seed=seed)

    @torch.no_grad()
    def play(self, steps: int) -> Experience:
        kept = defaultdict(list)
        choices = self.network.choose(self._observations)
        for _ in range(steps):
            record, choices = self._step(choices)
            for name, value in record.items():
                kept[name].append(value)
        return Experience(**{name: np.array(values) for name, values in kept.items()})

    def _step(self, choices: Choices) -> tuple[dict[str, Floats], Choices]:
        scenario = self.env.scenario
        decisions = choices.decisions
        before = self._observations
        values = choices.stations.value.numpy()
        counts = self._counts()
        potential = self._potential()
        expected = self._expected()
        self._observations, _, _, ended, _ = self.env.step(choices.actions)
        following = self.network.choose(self._observations)
        ahead = following.stations.value.numpy() + self._potential()
        cost, inflow, diverted = self._counts() - counts
        errors = (self._gamma * ahead - cost - values - potential).astype(np.float32)
        inflow = (inflow - expected).astype(np.float32)
        step = self.env.simulator.state.world["minute"][0] // scenario.step_minutes
        if ended[0]:
            self._observations, _ = self.env.reset()
            following = self.network.choose(self._observations)

        free, there = (decisions.row, decisions.truck), (decisions.row, decisions.here)
        moved = choices.actions[decisions.row, scenario.stations + decisions.truck] != 0
        visits = np.zeros(errors.shape, np.float32)
        np.add.at(visits, there, moved)
        gains = moved * errors[there] / np.maximum(visits[there], 1)

        def by_truck(of_the_free: Any) -> Floats:
            """(N, R) from (D,), with 0 for a truck that is busy."""
            of_all = np.zeros((len(errors), scenario.trucks), np.float32)
            of_all[free] = of_the_free
            return of_all

        left = scenario.shift_left[(step - 1) % scenario.steps_per_day]
        return {
            "observations": before,
            "actions": choices.actions,
            "price_log_prob": choices.price_log_prob.numpy(),
            "values": values,
            "errors": errors,
            "inflow": inflow * (visits == 0),
            "luck": choices.stations.slope.numpy() * (inflow - diverted.astype(np.float32)),
            "visited": visits > 0,
            "decided": by_truck(1) > 0,
            "truck_log_prob": by_truck(choices.truck_log_prob.numpy()),
            "truck_values": by_truck(choices.truck_value.numpy()),
            "gains": by_truck(gains),
            "on_shift": left > 1,
            "ended": ended[0],
        }, following

    def _counts(self) -> Floats:
        """(3, N, S) running totals of each station's cost, attempted inflow and net diversions."""
        state = self.env.simulator.state
        tally = state.tally
        empty, full = tally["empty_events"], tally["full_events"]
        cost = empty + full + tally["payouts"] / self.env.scenario.event_cost
        return np.array([cost, state.fill + full - empty, tally["diverted"]])

    def _expected(self) -> Floats:
        """(S,) the forecast inflow in the coming step."""
        scenario = self.env.scenario
        day, minute = divmod(self.env.simulator.state.world["minute"][0], DAY_MINUTES)
        when = scenario.calendar[day], minute // SLICE_MINUTES
        rate: Floats = scenario.arrival_rates[when] - scenario.departure_rates[when]
        return rate * scenario.step_minutes

    def _potential(self) -> Floats | float:
        return 0.0 if self._shaping is None else self._shaping.potentials(self.env.seen())
