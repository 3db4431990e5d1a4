"""Running one policy through one episode."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Ints
from bikeshare_env.baselines.evaluation.ledger import Ledger
from bikeshare_env.baselines.evaluation.metrics import METRICS, read_metrics, service_level
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

Class = TypeVar("Class", bound=type)

_EVENTS = ("empty_events", "full_events")


def _with_every_metric(cls: Class) -> Class:
    """Add a keyword field, None by default, for each metric that has no place of its own."""
    for name, metric in METRICS.items():
        if name not in cls.__annotations__ and not hasattr(cls, name):
            cls.__annotations__[name] = (int if metric.whole else float) | None
            setattr(cls, name, field(default=None, kw_only=True))
    return cls


@dataclass(frozen=True, eq=False)
@_with_every_metric
class Episode:
    """What happened after the burn-in. Each metric of docs/evaluating.md is an attribute.

    A metric is None if the episode was stored by a release that did not have it.

    Attributes:
        decision_seconds: the mean time that the policy took over a step, by the wall clock.
        events_by_hour: (24, 2) empty and full events in each hour of the day.
        events_by_station: (S, 2) empty and full events at each station.
        customers_by_station: (S,) those who came to each for a bike. None if stored before 1.2.
    """

    # Released programs may pass these by position. A new metric needs no line here.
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
    customers_by_station: Ints | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:

        def __getattr__(self, metric: str) -> Any: ...

    @property
    def events(self) -> int:
        return self.empty_events + self.full_events

    @property
    def service_level(self) -> float:
        return service_level(self.events, self.customers)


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
    seconds = []
    # With one BLAS thread, sums come out the same however many episodes run side by side.
    with generators_kept(), threadpool_limits(1):
        play = Play(env, policy, seed, name)
        ledger = Ledger(env.simulator, burn_in)
        for _ in range(scenario.days * scenario.steps_per_day):
            play.step()
            ledger.note_step()
            seconds.append(play.seconds)
    counts = ledger.counts()
    metrics = read_metrics(counts)
    del metrics["service_level"]  # It is a property.
    return Episode(
        seed=seed,
        decision_seconds=float(np.mean(seconds[burn_in * scenario.steps_per_day :])),
        events_by_hour=np.column_stack([counts.by_hour(kind) for kind in _EVENTS]),
        events_by_station=np.column_stack([counts.by_station(kind) for kind in _EVENTS]),
        customers_by_station=counts.by_station("customers"),
        **metrics,
    )
