"""Running one policy through one episode."""

import time
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Ints
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

METRICS = ("service_level", "customers", "empty_events", "full_events", "payouts", "cost")
# The title and number format of those that tables show.
SHOWN = {
    "service_level": ("service level", ".4f"),
    "empty_events": ("empty events", ",.0f"),
    "full_events": ("full events", ",.0f"),
    "payouts": ("payouts, £", ",.0f"),
    "cost": ("cost", ",.0f"),
}


@dataclass(frozen=True, eq=False)
class Episode:
    """What happened after the burn-in. Payouts are in pounds, and cost in events.

    Attributes:
        decision_seconds: the mean time that the policy took over a step, by the wall clock.
        events_by_hour: (24, 2) empty and full events in each hour of the day.
        events_by_station: (S, 2) empty and full events at each station.
    """

    seed: int
    customers: int
    empty_events: int
    full_events: int
    payouts: float
    cost: float
    decision_seconds: float
    events_by_hour: Ints
    events_by_station: Ints

    @property
    def events(self) -> int:
        return self.empty_events + self.full_events

    @property
    def service_level(self) -> float:
        return 1 - self.events / max(self.customers, 1)


def run_episode(scenario: Scenario, policy: Policy, seed: int, burn_in: int = 0) -> Episode:
    """Run all of `scenario.days`, and count what happens after the first `burn_in` of them."""
    if not 0 <= burn_in < scenario.days:
        raise InputError(f"a burn-in of {burn_in} days leaves none of {scenario.days} to count")
    env = BikeShareEnv(scenario)
    observation, _ = env.reset(seed=seed)
    tally, by_hour, seconds = env.simulator.state.tally[0], np.zeros((24, 2), np.int64), 0.0
    steps, first_counted = (days * scenario.steps_per_day for days in (scenario.days, burn_in))
    # With one BLAS thread, sums come out the same however many episodes run side by side.
    with threadpool_limits(1):
        policy.reset(seed=seed)
        for step in range(steps):
            if step == first_counted:
                tally[:], by_hour[:], seconds = 0, 0, 0.0
            hour, start = observation["minute"] // 60, time.perf_counter()
            action = policy.act(observation)
            seconds += time.perf_counter() - start
            observation, _, _, _, info = env.step(action)
            by_hour[hour, 0] += info["empty_events"]
            by_hour[hour, 1] += info["full_events"]
    empty, full = by_hour.sum(axis=0).tolist()
    payouts = float(tally["payouts"].sum())
    return Episode(
        seed=seed,
        customers=int(tally["customers"].sum()),
        empty_events=empty,
        full_events=full,
        payouts=payouts,
        cost=empty + full + payouts / scenario.event_cost,
        decision_seconds=seconds / (steps - first_counted),
        events_by_hour=by_hour,
        events_by_station=np.column_stack([tally["empty_events"], tally["full_events"]]),
    )
