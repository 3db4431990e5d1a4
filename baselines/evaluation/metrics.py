"""The table of metrics. Episodes, tables, files, cards and training's validation follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bikeshare_env.arrays import Records
from bikeshare_env.baselines.evaluation.ledger import Counts


@dataclass(frozen=True, kw_only=True)
class Metric:
    """One number for each episode.

    Attributes:
        title, spec: its heading and number format in a table.
        description: for the docs.
        read: its value, or None if the episode cannot show it.
        added: the first release that stored it. It is empty in older files.
        whole: whether it is a count.
        shown: whether printed tables have it, given the scenario's settings. Files always do.
        beside: the metric that it follows in printed tables, if not the one declared before it.
    """

    title: str
    description: str
    read: Callable[[Counts], Any]
    added: str
    spec: str = ",.0f"
    whole: bool = False
    shown: Callable[[Mapping[str, Any]], bool] = lambda settings: True
    beside: str | None = None


def _never(settings: Mapping[str, Any]) -> bool:
    return False


def _has_ebikes(settings: Mapping[str, Any]) -> bool:
    return bool(settings["ebike_share"])


def _of_ebikes(title: str, description: str, read: Callable[[Counts], Any]) -> Metric:
    return Metric(
        title=title,
        description=f"{description}. Empty without e-bikes",
        read=lambda counts: read(counts) if counts.scenario.has_ebikes else None,
        added="1.2",
        whole=True,
        shown=_has_ebikes,
    )


def service_level(events: int, customers: int) -> float:
    return 1 - events / max(customers, 1)


def _service_level(steps: Records) -> float:
    events = steps["empty_events"].sum() + steps["full_events"].sum()
    return service_level(events, steps["customers"].sum())


def _cost(counts: Counts) -> Any:
    parts = "empty_events", "full_events", "payouts", "truck_km"
    return counts.scenario.cost({name: METRICS[name].read(counts) for name in parts})


def _drift(counts: Counts) -> float | None:
    """Compare the last half of the counted days with the first.

    Weeks are compared whole. If only one week or day counts, it is set against the one before.
    Replayed days differ too much for a comparison to show anything.
    """
    scenario = counts.scenario
    period = 7 if scenario.day_type == "week" else 1
    span = max((scenario.days - counts.burn_in) // (2 * period), 1) * period
    first = min(counts.burn_in, scenario.days - 2 * span)
    if first < 0 or scenario.demand == "replay":
        return None
    early, late = counts.steps[first : first + span], counts.steps[-span:]
    return _service_level(late) - _service_level(early)


# Files keep this order, so a new metric goes last.
METRICS: dict[str, Metric] = {
    "service_level": Metric(
        title="service level",
        description="1 less the empty and full events for each customer",
        read=lambda counts: _service_level(counts.steps[counts.burn_in :]),
        added="1.0",
        spec=".4f",
    ),
    "customers": Metric(
        title="customers",
        description="Those who came for a bike",
        read=lambda counts: counts.by_step("customers").sum(),
        added="1.0",
        whole=True,
        shown=_never,
    ),
    "empty_events": Metric(
        title="empty events",
        description="Customers who found no bike",
        read=lambda counts: counts.by_step("empty_events").sum(),
        added="1.0",
        whole=True,
    ),
    "full_events": Metric(
        title="full events",
        description="Riders who found no dock",
        read=lambda counts: counts.by_step("full_events").sum(),
        added="1.0",
        whole=True,
    ),
    "payouts": Metric(
        title="payouts, £",
        description="Pounds paid to riders",
        read=lambda counts: counts.by_station("payouts").sum(),
        added="1.0",
    ),
    "cost": Metric(
        title="cost",
        description="Events, plus one for each `event_cost` pounds of payouts and driving",
        read=_cost,
        added="1.0",
    ),
    "truck_km": Metric(
        title="truck km",
        description="What all trucks drove",
        read=lambda counts: counts.by_truck("km").sum(),
        added="1.1",
    ),
    "bikes_moved": Metric(
        title="bikes moved",
        description="Bikes that trucks loaded",
        read=lambda counts: counts.by_truck("bikes_moved").sum(),
        added="1.1",
        whole=True,
    ),
    "gave_up": Metric(
        title="gave up",
        description="Customers of the empty events who did not walk to a bike",
        read=lambda counts: counts.by_step("gave_up").sum(),
        added="1.1",
        whole=True,
        shown=lambda settings: settings["walk_share"] > 0,  # Or else they are the empty events.
        beside="empty_events",
    ),
    "drift": Metric(
        title="drift",
        description="The late days' service level less the early days'. "
        "Empty if the episode is too short to show it, or is replayed",
        read=_drift,
        added="1.1",
        spec=".4f",
        shown=_never,
    ),
    "burn_in_payouts": Metric(
        title="burn-in payouts, £",
        description="Pounds paid to riders in the burn-in, which the cost leaves out",
        read=lambda counts: counts.start.tally["payouts"].sum(),
        added="1.2",
        shown=_never,
    ),
    "empty_minutes": Metric(
        title="empty minutes",
        description="Minutes of `service_hours` with no bike to hire, summed over stations",
        read=lambda counts: counts.in_all("empty_minutes"),
        added="1.2",
        whole=True,
    ),
    "full_minutes": Metric(
        title="full minutes",
        description="Minutes of `service_hours` with no free dock, summed over stations",
        read=lambda counts: counts.in_all("full_minutes"),
        added="1.2",
        whole=True,
    ),
    "no_ebike_minutes": _of_ebikes(
        "no e-bike minutes",
        "Minutes of `service_hours` with no e-bike to hire, summed over stations",
        lambda counts: counts.in_all("no_ebike_minutes"),
    ),
    "ebike_rides": _of_ebikes(
        "e-bike rides",
        "Customers who took an e-bike",
        lambda counts: counts.by_step("ebike_rides").sum(),
    ),
    "settled": _of_ebikes(
        "settled",
        "Customers who took the kind of bike that they did not want",
        lambda counts: counts.by_step("settled").sum(),
    ),
    "swaps": _of_ebikes(
        "swaps", "Batteries that trucks swapped", lambda counts: counts.by_step("swaps").sum()
    ),
}


def read_metrics(counts: Counts) -> dict[str, Any]:
    """Every metric of one episode, as Python's own numbers."""
    values: dict[str, Any] = {}
    for name, metric in METRICS.items():
        value = metric.read(counts)
        kind = int if metric.whole else float
        values[name] = None if value is None else kind(value)
    return values


def shown_metrics(settings: Mapping[str, Any]) -> dict[str, Metric]:
    """The columns of a printed table, in order, for a scenario with these settings."""
    names = list(METRICS)
    shown = [name for name in names if METRICS[name].shown(settings)]
    shown.sort(key=lambda name: names.index(METRICS[name].beside or name))
    return {name: METRICS[name] for name in shown}
