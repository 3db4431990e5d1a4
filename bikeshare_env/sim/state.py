"""The state of N worlds, as flat arrays that can be copied and pickled."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from bikeshare_env.arrays import Bools, Floats, Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.jit import by_reference
from bikeshare_env.limits import check_memory
from bikeshare_env.sim.counts import STEP_COUNTS
from bikeshare_env.sim.electric.rules import BANDS, rack_sizes
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.switches import switches_of

NOBODY = -1
CLASSIC = -1  # The charge of a bike that has no battery

WORLD = np.dtype(
    [
        ("seed", "u8"),
        ("episode", "i8"),  # Resets since the seed was given.
        ("key", "u8"),  # Decides every customer to come.
        ("minute", "i8"),  # Since the episode began.
        ("riding", "i8"),
        ("riding_ebikes", "i8"),
        ("free_rider", "i8"),  # Head of the list of unused rider slots.
        ("replaying", "i8"),
        ("level", "f8"),  # This hour's demand, as a multiple of the rates.
        ("booked", "i8"),  # Return trips booked today.
        ("payouts_today", "f8"),
        ("service_start", "i4"),  # The minute of the day from which stations are watched...
        ("service_minutes", "i4"),  # ...and for how long: 0 until `Simulator.count_minutes`.
        ("empty_minutes", "i8"),  # This and the next two are totals since the episode began.
        ("full_minutes", "i8"),
        ("no_ebike_minutes", "i8"),
        *((count.name, np.dtype(count.kind)) for count in STEP_COUNTS),  # Of the last step alone
    ]
)

TRUCK = np.dtype(
    [
        ("station", "i4"),  # Where it stands or is heading.
        ("steps", "i4"),  # Until it is free.
        ("load", "i4"),
        ("origin", "i4"),  # The station that it last left.
        ("km", "f8"),  # This and the next are totals since the episode began.
        ("bikes_moved", "i8"),  # Those loaded.
    ]
)

RIDER = np.dtype(
    [
        ("cost_per_km", "f4"),
        ("left", "i4"),  # The minute of hire.
        ("origin", "i2"),
        ("station", "i2"),  # Where she is heading.
        ("first", "i2"),  # The first two stations reached, which fix the rest of a detour.
        ("second", "i2"),
        ("detours", "i2"),
        ("turned_away", "i1"),
        ("faulty", "i1"),  # Whether her bike goes out of service when she docks it.
    ]
)

BOOKING = np.dtype([("origin", "i2"), ("destination", "i2"), ("next", "i4")])

# The rows of `State.weather`. The first three are seen, and the others are standard scores.
NOW, TODAY, TOMORROW, TODAY_SCORE, TOMORROW_SCORE, ERROR_SCORE = range(6)
# The rows of `State.traffic`. From EARLIER on, they are EVER at each of the hour's steps.
EVER, LAST_HOUR, EARLIER = range(3)
RENTALS, RETURNS = range(2)

TALLY = np.dtype(
    [
        ("customers", "i4"),
        ("empty_events", "i4"),
        ("full_events", "i4"),
        ("diverted", "i4"),  # Riders gained, less those lost, who had room and were paid to go on.
        ("traded", "i4"),  # The same for all who were paid, from where they would have docked.
        ("trade_payouts", "f4"),  # What those were paid, counted at both stations.
        ("payouts", "f8"),
    ],
    align=True,
)


@by_reference
class State(NamedTuple):
    """Attributes:
    world: (N,) each world's clock, random key and last step's counts.
    fill: (N, S) bikes that can be hired.
    trucks: (N, R) records.
    riders: (N, bikes) slots, chained into a list for each minute of arrival.
    links: (N, bikes) the next rider due in the same minute, or the next unused slot.
    due: (N, 1440) the first rider who arrives at each minute of the day.
    tally: (N, S) counts at each station since the episode began.
    visited: (N, S) working space for detours.

    The rest are empty where their mechanism is off. Ask `Tables.switches`, not their shapes.

    broken: (N, S) bikes that are out of service, each of which blocks a dock.
    weather: (N, 6, 3).
    traffic: (N, 2 + steps an hour, 2, S) rentals and returns. They wrap around, and an
        hour's fit, since a minute has at most one of each for a dock.
    bookings: (N, slots) today's return trips, chained into a list for each minute.
    bookings_due: (N, 1440) the first of each list.
    ebikes: (N, S) those of `fill` that are electric.
    bands: (N, S, 4) sound e-bikes by their band of charge. The flat ones count in `broken`.
    charges: (N, slots) of the e-bikes that are not being ridden, rack after rack.
    racked: (N, 2 S + R) how many each rack holds. electric/racks.py says what they are.
    rider_charges: (N, bikes) of each rider's bike, or CLASSIC.
    batteries: (N, R) full ones on each truck.
    low_offers: (N, K) working space.
    """

    world: Records
    fill: Ints
    trucks: Records
    riders: Records
    links: Ints
    due: Ints
    tally: Records
    visited: Bools
    broken: Ints
    weather: Floats
    traffic: Ints
    bookings: Records
    bookings_due: Ints
    ebikes: Ints
    bands: Ints
    charges: Ints
    racked: Ints
    rider_charges: Ints
    batteries: Ints
    low_offers: Floats


def new_state(scenario: Scenario, worlds: int) -> State:
    """Refuse one that this machine could not hold."""
    size = world_bytes(scenario)
    check_memory(size, "use less demand_scale, demand_bias, demand_swing or return_share")
    check_memory(worlds * size)
    return _zeros(scenario, worlds)


def world_bytes(scenario: Scenario) -> int:
    return sum(array.itemsize * math.prod(array.shape[1:]) for array in _zeros(scenario, 0))


def _zeros(scenario: Scenario, worlds: int) -> State:
    on = switches_of(scenario)
    traffic_rows = EARLIER + 60 // scenario.step_minutes
    racks = rack_sizes(scenario)

    def per_world(used: bool | None, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return np.zeros((worlds, *(size if used else 0 for size in shape)), dtype)

    return State(
        world=np.zeros(worlds, WORLD),
        fill=np.zeros((worlds, scenario.stations), np.int32),
        trucks=np.zeros((worlds, scenario.trucks), TRUCK),
        riders=np.zeros((worlds, scenario.initial_fill.sum()), RIDER),
        links=np.zeros((worlds, scenario.initial_fill.sum()), np.int32),
        due=np.zeros((worlds, DAY_MINUTES), np.int32),
        tally=np.zeros((worlds, scenario.stations), TALLY),
        visited=np.zeros((worlds, scenario.stations), bool),
        broken=per_world(on.broken_bikes, (scenario.stations,), np.int32),
        weather=per_world(on.weather, (6, 3), np.float64),
        traffic=per_world(on.operator_view, (traffic_rows, 2, scenario.stations), np.uint16),
        bookings=per_world(on.return_trips, (_most_bookings(scenario),), BOOKING),
        bookings_due=per_world(on.return_trips, (DAY_MINUTES,), np.int32),
        ebikes=per_world(on.electric, (scenario.stations,), np.int32),
        bands=per_world(on.electric, (scenario.stations, BANDS), np.int32),
        charges=per_world(on.electric, (racks.sum(),), np.int16),
        racked=per_world(on.electric, racks.shape, np.int32),
        rider_charges=per_world(on.electric, (scenario.initial_fill.sum(),), np.int16),
        batteries=per_world(on.electric, (scenario.trucks,), np.int32),
        low_offers=per_world(on.electric, scenario.neighbour_stations.shape[1:], np.float32),
    )


def _most_bookings(scenario: Scenario) -> int:
    """Room for the return trips of a day that is far busier than any that is likely."""
    shares = scenario.shares
    daily = scenario.city.demand.departures.sum(axis=(1, 2)).max() * SLICE_MINUTES
    level = scenario.demand_bias * max(scenario.demand_shock, 1)
    pairs = daily * scenario.demand_scale * level * shares.return_share / 2
    mean_group = 1 / (1 - max(shares.join_chances))
    return int(4 * np.exp(2 * scenario.demand_swing) * pairs) + int(100 * mean_group)


def copy_state(state: State) -> State:
    return State._make(np.array(array) for array in state)
