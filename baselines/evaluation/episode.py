"""Running one policy through one episode."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Ints
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

METRICS = ("service_level", "customers", "empty_events", "full_events", "payouts", "cost")
TRUCK_METRICS = ("truck_km", "bikes_moved")
# The title and number format of those that tables show.
SHOWN = {
    "service_level": ("service level", ".4f"),
    "empty_events": ("empty events", ",.0f"),
    "full_events": ("full events", ",.0f"),
    "payouts": ("payouts, £", ",.0f"),
    "cost": ("cost", ",.0f"),
    "truck_km": ("truck km", ",.0f"),
    "bikes_moved": ("bikes moved", ",.0f"),
}


@dataclass(frozen=True, eq=False)
class Episode:
    """What happened after the burn-in. Payouts are in pounds, and cost in events.

    Attributes:
        decision_seconds: the mean time that the policy took over a step, by the wall clock.
        events_by_hour: (24, 2) empty and full events in each hour of the day.
        events_by_station: (S, 2) empty and full events at each station.
        truck_km, bikes_moved: what all trucks drove and loaded. Release 1.0 did not store them.
        drift: the late days' service level less the early days', if the episode can show it.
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
    truck_km: float | None = None
    bikes_moved: int | None = None
    drift: float | None = None

    @property
    def events(self) -> int:
        return self.empty_events + self.full_events

    @property
    def service_level(self) -> float:
        return 1 - self.events / max(self.customers, 1)


def run_episode(
    scenario: Scenario, policy: Policy, seed: int, burn_in: int = 0, *, name: str = ""
) -> Episode:
    """Run all of `scenario.days`, and count what happens after the first `burn_in` of them.

    The customers come from `seed`, and the policy is reset with `policy_seed(seed)`. Errors call
    it `name`, or else by its class.
    """
    if not 0 <= burn_in < scenario.days:
        raise InputError(f"a burn-in of {burn_in} days leaves none of {scenario.days} to count")
    env = BikeShareEnv(scenario)
    tally, trucks = env.simulator.state.tally[0], env.simulator.state.trucks[0]
    counts, seconds = np.zeros((scenario.days, scenario.steps_per_day, 3), np.int64), 0.0
    # With one BLAS thread, sums come out the same however many episodes run side by side.
    with threadpool_limits(1):
        play = Play(env, policy, seed, name)
        for day in range(scenario.days):
            if day == burn_in:
                tally[:] = trucks["km"] = trucks["bikes_moved"] = seconds = 0
            for step in range(scenario.steps_per_day):
                *_, info = play.step()
                counts[day, step] = info["customers"], info["empty_events"], info["full_events"]
                seconds += play.seconds
    by_hour = counts[burn_in:].sum(axis=0).reshape(24, -1, 3).sum(axis=1)
    (customers, empty, full), payouts = by_hour.sum(axis=0).tolist(), float(tally["payouts"].sum())
    return Episode(
        seed=seed,
        customers=customers,
        empty_events=empty,
        full_events=full,
        payouts=payouts,
        cost=empty + full + payouts / scenario.event_cost,
        decision_seconds=seconds / (scenario.steps_per_day * (scenario.days - burn_in)),
        events_by_hour=by_hour[:, 1:].copy(),
        events_by_station=np.column_stack([tally["empty_events"], tally["full_events"]]),
        truck_km=float(trucks["km"].sum()),
        bikes_moved=int(trucks["bikes_moved"].sum()),
        drift=_drift(scenario, counts.sum(axis=1), burn_in),
    )


def _drift(scenario: Scenario, by_day: Ints, burn_in: int) -> float | None:
    """Compare the last half of the counted days with the first, given (days, 3) counts.

    Weeks are compared whole. If only one week or day counts, it is set against the one before.
    Replayed days differ too much for a comparison to show anything.
    """
    period = 7 if scenario.day_type == "week" else 1
    span = max((scenario.days - burn_in) // (2 * period), 1) * period
    first = min(burn_in, scenario.days - 2 * span)
    if first < 0 or scenario.demand == "replay":
        return None
    early, late = by_day[first : first + span].sum(axis=0), by_day[-span:].sum(axis=0)
    return float(early[1:].sum() / max(early[0], 1) - late[1:].sum() / max(late[0], 1))
