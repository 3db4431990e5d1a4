"""Rules for e-bikes that any router can follow: swaps, restocking, and the kinds to move."""

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import BANDS, FLAT, LOW


class BatterySettings(Settings):
    """The rest count only with `batteries`. Without it, trucks keep to the action's defaults."""

    batteries: bool = False
    swap_bands: int = Field(2, ge=0, le=BANDS)
    flat_worth: float = Field(0.5, ge=0, le=1000)
    restock: float = Field(0.2, ge=0, le=1)
    kinds: bool = False


class Batteries:
    """A truck swaps the batteries in the lowest `swap_bands` wherever it calls.

    A flat bike away from a charger adds `flat_worth` to what a call gains. A truck that is left
    with under the share `restock` of its batteries goes back to the depot. With `kinds`, it moves
    those that bring a station nearest to the mix of the city.
    """

    def __init__(self, scenario: Scenario, settings: BatterySettings) -> None:
        self._scenario = scenario
        self._rule = settings
        self._on = settings.batteries and scenario.has_ebikes

    def swaps(self, observation: Observation) -> Ints:
        """(S,) the batteries that a call would swap, if the truck has enough."""
        if not self._scenario.has_ebikes:
            return np.zeros(self._scenario.stations, np.int64)
        bands = self._rule.swap_bands if self._on else LOW + 1
        return np.asarray(observation["charge"][:, :bands].sum(axis=1))

    def worth(self, observation: Observation) -> Floats:
        """(S,) what the flat bikes add to a call's gain."""
        if not (self._on and self._rule.swap_bands):
            return np.zeros(self._scenario.stations)
        flat = observation["charge"][:, FLAT] * ~self._scenario.chargers
        return np.asarray(self._rule.flat_worth * flat)

    def orders(self, observation: Observation, targets: Ints, unloads: Ints) -> dict[str, Ints]:
        """The action's further keys, given (R,) orders. It changes `targets` to restock."""
        if not self._on:
            return {}
        scenario, rule = self._scenario, self._rule
        stock = observation["truck_batteries"]
        swaps = np.minimum(self.swaps(observation)[observation["truck_station"]], stock)
        targets[stock - swaps < rule.restock * scenario.truck_batteries] = scenario.depot_station
        orders = {"truck_swaps": swaps.astype(np.int64)}
        if rule.kinds:
            orders["truck_ebike_unload"] = _ebikes_among(observation, unloads, swaps)
        return orders


def _ebikes_among(observation: Observation, unloads: Ints, swaps: Ints) -> Ints:
    """(R,) the e-bikes in each unload. No bike goes against it, so it takes no more handling."""
    here = observation["truck_station"]
    mix = observation["ebikes"].sum() / max(observation["fill"].sum(), 1)
    # A call puts bikes back in service before it moves any.
    flat = observation["charge"][here, FLAT]
    faulty_ebikes = observation["faulty_ebikes"][here]
    ebikes = observation["ebikes"][here] + faulty_ebikes + np.minimum(flat, swaps)
    classic = observation["fill"][here] - observation["ebikes"][here]
    if "out_of_service" in observation:
        classic = classic + observation["out_of_service"][here] - flat - faulty_ebikes
    wanted = np.round(mix * (classic + ebikes + unloads)) - ebikes
    unloading, size = unloads > 0, abs(unloads)
    aboard = observation["truck_ebikes"]
    most = np.where(unloading, aboard, ebikes)
    least = size - np.where(unloading, observation["truck_load"] - aboard, classic)
    chosen = np.minimum(np.maximum(np.sign(unloads) * wanted, least), most).clip(0, size)
    return np.asarray(np.sign(unloads) * chosen, np.int64)
