"""What is counted in each step. The state's fields and the keys of `info` follow from this."""

from typing import NamedTuple

from bikeshare_env.jit.records import clearing
from bikeshare_env.sim.scenario import Scenario


class Count(NamedTuple):
    name: str
    kind: type  # int or float
    meaning: str
    needs: str | None = None  # The setting that must be on for `info` to have it


STEP_COUNTS = (
    Count("customers", int, "Customers who came for a bike"),
    Count("empty_events", int, "Those who found their station empty"),
    Count("full_events", int, "Riders who found a station full, each once"),
    Count("payouts", float, "Pounds paid to riders"),
    Count("gave_up", int, "Customers who got no bike, even by walking", needs="walk_share"),
    Count("truck_km", float, "Km of the journeys that trucks began", needs="truck_km_cost"),
    Count("ebike_rides", int, "Customers who took an e-bike", needs="ebike_share"),
    Count(
        "settled", int, "Customers who took the kind that they did not want", needs="ebike_share"
    ),
    Count("swaps", int, "Batteries that trucks swapped", needs="ebike_share"),
)
clear_counts = clearing(count.name for count in STEP_COUNTS)  # Of a world's record


def reported_counts(scenario: Scenario) -> tuple[str, ...]:
    """The keys of a step's info."""
    return tuple(one.name for one in STEP_COUNTS if not one.needs or getattr(scenario, one.needs))
