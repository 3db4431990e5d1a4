"""Running one policy through one episode."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Ints
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.worlds import COUNTS
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

METRICS = ("service_level", "customers", "empty_events", "full_events", "payouts", "cost")
LATER_METRICS = ("truck_km", "bikes_moved", "gave_up")  # Release 1.0 did not store these.
# The title and number format of those that tables show.
SHOWN = {
    "service_level": ("service level", ".4f"),
    "empty_events": ("empty events", ",.0f"),
    "gave_up": ("gave up", ",.0f"),
    "full_events": ("full events", ",.0f"),
    "payouts": ("payouts, £", ",.0f"),
    "cost": ("cost", ",.0f"),
    "truck_km": ("truck km", ",.0f"),
    "bikes_moved": ("bikes moved", ",.0f"),
}


def shown_metrics(walk_share: float) -> dict[str, tuple[str, str]]:
    """Where nobody walks, those who gave up are just the empty events."""
    return {name: shown for name, shown in SHOWN.items() if walk_share or name != "gave_up"}


@dataclass(frozen=True, eq=False)
class Episode:
    """What happened after the burn-in. Payouts are in pounds, and cost in events.

    Attributes:
        decision_seconds: the mean time that the policy took over a step, by the wall clock.
        events_by_hour: (24, 2) empty and full events in each hour of the day.
        events_by_station: (S, 2) empty and full events at each station.
        truck_km, bikes_moved: what all trucks drove and loaded. Release 1.0 did not store them.
        drift: the late days' service level less the early days', if the episode can show it.
        gave_up: the customers of the empty events who did not walk to a bike. Release 1.0 did not
            store it, and all of them gave up then.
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
    gave_up: int | None = None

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
    gave_up = 0
    # With one BLAS thread, sums come out the same however many episodes run side by side.
    with threadpool_limits(1):
        play = Play(env, policy, seed, name)
        for day in range(scenario.days):
            if day == burn_in:
                tally[:] = trucks["km"] = trucks["bikes_moved"] = seconds = gave_up = 0
            for step in range(scenario.steps_per_day):
                *_, info = play.step()
                counts[day, step] = info["customers"], info["empty_events"], info["full_events"]
                gave_up += info.get("gave_up", info["empty_events"])
                seconds += play.seconds
    by_hour = counts[burn_in:].sum(axis=0).reshape(24, -1, 3).sum(axis=1)
    totals = dict(zip(COUNTS[:3], by_hour.sum(axis=0).tolist(), strict=True))
    totals |= {"payouts": float(tally["payouts"].sum()), "truck_km": float(trucks["km"].sum())}
    return Episode(
        seed=seed,
        **totals,
        cost=scenario.cost(totals),
        decision_seconds=seconds / (scenario.steps_per_day * (scenario.days - burn_in)),
        events_by_hour=by_hour[:, 1:].copy(),
        events_by_station=np.column_stack([tally["empty_events"], tally["full_events"]]),
        bikes_moved=int(trucks["bikes_moved"].sum()),
        drift=_drift(scenario, counts.sum(axis=1), burn_in),
        gave_up=gave_up,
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
