"""The arrays in which the decisions of N worlds are laid out and taken."""

from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, Records
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.state import NOBODY, State

Record = Any  # One element of an array of records

NOTHING, ADVISED, FIRST_FILL = range(3)  # The amounts, unless every number of bikes is one
STAY = 0  # The first of the stops

# A station as the truck would find it.
STOP = np.dtype(
    [
        ("station", "i8"),  # NOBODY if there is no such candidate
        ("steps", "i8"),  # To get there
        ("docked", "i8"),  # Bikes that can be hired once it has mended and swapped
        ("broken", "i8"),  # Those of them that could not be before
        ("blocked", "i8"),  # Flat e-bikes for which it has no battery or no time
        ("faulty", "i8"),  # Bikes to mend
        ("swaps", "i8"),
        ("kind", "i8"),  # Of the day
        ("step", "i8"),  # Of the day, on arrival
        ("rank", "f8"),  # What it was chosen by
    ]
)
AMOUNT = np.dtype([("bikes", "i8"), ("longer", "i8")])  # To unload, and the steps that this adds
# A station's e-bikes that would get a battery. A faulty one's charge is not seen, so it is `dead`
# as a flat one is. Then all that is offered can be carried out.
NEEDY = np.dtype([("dead", "i8"), ("flat", "i8"), ("low", "i8")])


class Seen(NamedTuple):
    """The parts of a state that the observation shows. Of `world`, only the clock is read."""

    world: Records
    fill: Ints
    trucks: Records
    broken: Ints
    shows_broken: bool
    ebikes: Ints  # This and the rest are empty without e-bikes.
    bands: Ints
    racked: Ints
    batteries: Ints

    @staticmethod
    def of(state: State, scenario: Scenario) -> "Seen":
        usual = state.world, state.fill, state.trucks, state.broken, scenario.operator_view
        return Seen(*usual, state.ebikes, state.bands, state.racked, state.batteries)


class Desk(NamedTuple):
    """Attributes:
    truck: (N,) whose turn it is, or NOBODY while the world moves on.
    targets, unloads: (N, R) the orders given so far in this step.
    stops: (N, stops) where that truck may go, its own station first.
    amounts: (N, amounts) what it may do first.
    masks: (N, amounts, stops) the pairs that would be carried out as given.
    credits: (N,) the last decision's local reward.
    docked, faulty, needy, claimed, trial: working space, for each station and for one stop.
    fills: the shares of a station's docks that the amounts from FIRST_FILL on aim for.
    electric, shows_ebikes: whether the world has e-bikes, and whether the spaces show them.
    """

    truck: Ints
    targets: Ints
    unloads: Ints
    stops: Records
    amounts: Records
    masks: Bools
    credits: Floats
    docked: Ints
    faulty: Ints
    needy: Records
    claimed: Bools
    trial: Records
    fills: Floats
    every_amount: bool
    every_station: bool
    electric: bool
    shows_ebikes: bool


def new_desk(
    state: State,
    amounts: int,
    stops: int,
    fills: tuple[float, ...] | None,
    every_station: bool,
    shows_ebikes: bool,
) -> Desk:
    (worlds, stations), trucks = state.fill.shape, state.trucks.shape[1]
    return Desk(
        truck=np.full(worlds, NOBODY),
        targets=np.full((worlds, trucks), stations),
        unloads=np.zeros((worlds, trucks), np.int64),
        stops=np.zeros((worlds, stops), STOP),
        amounts=np.zeros((worlds, amounts), AMOUNT),
        masks=np.zeros((worlds, amounts, stops), bool),
        credits=np.zeros(worlds),
        docked=np.zeros(stations, np.int32),
        faulty=np.zeros(stations, np.int32),
        needy=np.zeros(stations, NEEDY),
        claimed=np.zeros(stations, bool),
        trial=np.zeros(1, STOP),
        fills=np.array(fills or (), float),
        every_amount=fills is None,
        every_station=every_station,
        electric=state.bands.size > 0,
        shows_ebikes=shows_ebikes,
    )
