"""E-bikes in advice: what is taken of them from a feed, and the kinds and swaps of each stop."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.baselines.advice.system import System
from bikeshare_env.baselines.advice.trucks import Truck
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.plans import PlannedStop
from bikeshare_env.sim.electric.orders import USUAL_SWAPS
from bikeshare_env.sim.electric.rules import BANDS, FLAT, HIGH


class Work(NamedTuple):
    """A stop's `truck_ebike_unload` and `truck_swaps`. None takes each kind in proportion."""

    ebikes: int | None = None
    swaps: int = USUAL_SWAPS

    @property
    def asked_for(self) -> bool:
        return bool(self.ebikes) or self.swaps > 0


def electric_keys(system: System, trucks: Sequence[Truck], seen: Observation) -> Observation:
    """An observation's keys for e-bikes, given its others.

    A disabled bike is taken to be flat, and any other e-bike to be well charged. Low ones that were
    only guessed would still be there after a swap, and would keep a truck at their station.
    """
    share = system.scenario.ebike_share
    charge = np.zeros((len(system.fill), BANDS), int)
    charge[:, FLAT] = system.out_of_service
    charge[:, HIGH] = _alike(seen["fill"], system.ebikes, system.fill, share)
    carried, loads = [truck.ebikes for truck in trucks], [truck.load for truck in trucks]
    return {
        "ebikes": charge[:, HIGH],
        "charge": charge,
        "faulty_ebikes": np.zeros_like(system.fill),
        "riding_ebikes": round(seen["riding"] * share),
        "truck_ebikes": _alike(seen["truck_load"], carried, loads, share),
        "truck_batteries": [truck.batteries for truck in trucks],
    }


def work_at(stops: Sequence[PlannedStop], first: Work, truck: Truck, system: System) -> list[Work]:
    """What can be done at each stop, as the stations are now. All but the `first` are as usual."""
    scenario, done = system.scenario, []
    load, carried, stock = truck.load, truck.ebikes, truck.batteries
    for number, (station, _, _, unload) in enumerate(stops):
        ebikes, swaps = Work() if number else first
        if station == scenario.depot_station and (number or truck.station != station):
            stock = scenario.truck_batteries
        flat, sound = system.out_of_service[station], system.ebikes[station]
        swaps = min(flat if swaps < 0 else swaps, flat + sound, stock)
        there, classic = sound + min(swaps, flat), system.fill[station] - sound
        if ebikes is None:
            some, among = (carried, load) if unload > 0 else (there, there + classic)
            ebikes = np.sign(unload) * _alike(abs(unload), some, among, scenario.ebike_share)
        ebikes = min(max(ebikes, -there), unload + classic)
        ebikes = min(max(ebikes, unload - (load - carried)), carried)
        done.append(Work(int(ebikes), int(swaps)))
        load, carried, stock = load - unload, carried - ebikes, stock - swaps
    return done


def _alike(bikes: Any, ebikes: Any, among: Any, usual: float) -> Ints:
    """The e-bikes in so many `bikes`, if they are as `ebikes` are `among` some others."""
    share = np.where(among, np.divide(ebikes, np.maximum(among, 1)), usual)
    count: Ints = np.floor(share * bikes + 0.5).astype(int)
    return count
