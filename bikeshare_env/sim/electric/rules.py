"""A scenario's e-bikes, as kernels read them."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints, read_only
from bikeshare_env.jit import by_reference
from bikeshare_env.sim.scenario import Scenario

FULL = 30_000  # A whole battery. Charges are whole numbers, so a band's edge is exact.

# The bands of charge. A flat bike cannot be hired.
BANDS = 4
FLAT, LOW, MEDIUM, HIGH = range(BANDS)
# A customer's taste
CLASSIC_ONLY, CLASSIC_FIRST, EBIKE_FIRST, EBIKE_ONLY = range(4)


@by_reference
class Rules(NamedTuple):
    racks: Ints  # (2 S + R + 1,) where each rack's slots start: see `State.charges`
    edges: Ints  # (5,) the least charge of each band, and then FULL + 1
    initial_bands: Ints  # (S, 4)
    initial_faulty: Ints  # (S,)
    chargers: Ints  # The stations that charge
    charge_a_step: int
    drain_per_km: float
    mixed: bool  # Whether the fleet has classic bikes. If not, nobody comes for one.
    taste: float
    ebike_only: float
    classic_only: float
    time_factors: tuple[float, float]  # On the city's ride times: a classic bike's, an e-bike's
    swap_minutes: float
    batteries: int


def rules_of(scenario: Scenario) -> Rules:
    mixed = scenario.ebike_share < 1
    return Rules(
        racks=read_only(np.r_[0, rack_sizes(scenario).cumsum()]),
        edges=read_only(band_edges(scenario)),
        initial_bands=read_only(initial_bands(scenario)),
        initial_faulty=scenario.initial_broken_ebikes,
        chargers=read_only(np.flatnonzero(scenario.chargers)),
        charge_a_step=max(round(FULL * scenario.step_minutes / 60 / scenario.charge_hours), 1),
        drain_per_km=FULL * scenario.drain_per_km,
        mixed=mixed,
        taste=scenario.ebike_taste if mixed else 1.0,
        ebike_only=scenario.ebike_only_share,
        classic_only=scenario.classic_only_share,
        time_factors=scenario.time_factors,
        swap_minutes=scenario.swap_minutes,
        batteries=scenario.truck_batteries,
    )


def rack_sizes(scenario: Scenario) -> Ints:
    """(2 S + R,) the most e-bikes that each rack can hold."""
    docks = scenario.city.docks
    return np.concatenate([docks, np.full(scenario.trucks, scenario.truck_capacity), docks])


def band_edges(scenario: Scenario) -> Ints:
    """(5,) as in `Rules`."""
    low = scenario.low_charge
    shares = np.array([0, scenario.flat_charge, low, (low + 1) / 2])
    return np.append((shares * FULL).round(), FULL + 1).astype(np.int64)


def initial_bands(scenario: Scenario) -> Ints:
    """(S, 4) sound e-bikes at the start, with charges spread evenly from `flat_charge` to full."""
    edges = band_edges(scenario)
    station = np.repeat(np.arange(scenario.stations), scenario.initial_ebikes)
    golden = (np.sqrt(5) - 1) / 2  # Its multiples fill [0, 1) evenly, a few at a time too.
    charge = edges[LOW] + (np.arange(len(station)) * golden + 0.5) % 1 * (FULL - edges[LOW])
    bands = np.zeros((scenario.stations, BANDS), np.int32)
    np.add.at(bands, (station, np.searchsorted(edges, charge, "right") - 1), 1)
    return bands
