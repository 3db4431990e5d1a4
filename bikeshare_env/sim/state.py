"""The state of N worlds, as flat arrays that can be copied and pickled."""

from collections import namedtuple
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.sim.scenario import Scenario

NOBODY = -1

WORLD = np.dtype(
    [
        ("seed", "u8"),
        ("episode", "i8"),  # Resets since the seed was given.
        ("key", "u8"),  # Decides every customer to come.
        ("minute", "i8"),  # Since the episode began.
        ("riding", "i8"),
        ("free_rider", "i8"),  # Head of the list of unused rider slots.
        ("replaying", "i8"),
        ("payouts_today", "f8"),
        ("customers", "i8"),  # This and the rest count the last step alone.
        ("empty_events", "i8"),
        ("full_events", "i8"),
        ("payouts", "f8"),
    ]
)

World = namedtuple("World", WORLD.names or ())  # type: ignore[misc]  # One, as Python's numbers.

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
        ("next", "i4"),  # The next rider due in the same minute, or the next unused slot.
        ("left", "i4"),  # The minute of hire.
        ("origin", "i2"),
        ("station", "i2"),  # Where she is heading.
        ("first", "i2"),  # The first two stations reached, which fix the rest of a detour.
        ("second", "i2"),
        ("detours", "i2"),
        ("turned_away", "i2"),
    ]
)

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


class State(NamedTuple):
    """Attributes:
    world: (N,) each world's clock, random key and last step's counts.
    fill: (N, S) bikes docked.
    trucks: (N, R) records.
    riders: (N, bikes) slots, chained into a list for each minute of arrival.
    due: (N, 1440) the first rider who arrives at each minute of the day.
    tally: (N, S) counts at each station since the episode began.
    visited: (N, S) working space for detours.
    drawn: (N, 2, 32) working space for some customers' origins and destinations.
    """

    world: Records
    fill: Ints
    trucks: Records
    riders: Records
    due: Ints
    tally: Records
    visited: Bools
    drawn: Ints


def new_state(scenario: Scenario, worlds: int) -> State:
    return State(
        world=np.zeros(worlds, WORLD),
        fill=np.zeros((worlds, scenario.stations), np.int32),
        trucks=np.zeros((worlds, scenario.trucks), TRUCK),
        riders=np.zeros((worlds, scenario.initial_fill.sum()), RIDER),
        due=np.zeros((worlds, DAY_MINUTES), np.int32),
        tally=np.zeros((worlds, scenario.stations), TALLY),
        visited=np.zeros((worlds, scenario.stations), bool),
        drawn=np.zeros((worlds, 2, 32), np.int16),
    )


def copy_state(state: State) -> State:
    return State._make(np.array(array) for array in state)
