"""The parts of an action that only a fleet with e-bikes has. Each may be left out."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.sim.scenario import Scenario

USUAL_SWAPS = -1  # Those of the flat and the low bikes


class ElectricOrders(NamedTuple):
    """The fields are the action's keys.

    Attributes:
        low_bonus: (S, K) float32 pounds added to `prices` for a rider on a low e-bike.
        truck_ebike_unload: (R,) the e-bikes among `truck_unload`. One more than a truck's capacity
            takes each kind in proportion.
        truck_swaps: (R,) batteries to swap, or USUAL_SWAPS.
    """

    low_bonus: Floats
    truck_ebike_unload: Ints
    truck_swaps: Ints


def usual_orders(scenario: Scenario, batch: tuple[int, ...] = ()) -> ElectricOrders:
    """What an action means if it does not say, with leading axes of shape `batch`."""
    trucks = *batch, scenario.trucks
    return ElectricOrders(
        low_bonus=np.zeros((*batch, *scenario.neighbour_stations.shape), np.float32),
        truck_ebike_unload=np.full(trucks, scenario.truck_capacity + 1, np.int64),
        truck_swaps=np.full(trucks, USUAL_SWAPS, np.int64),
    )
