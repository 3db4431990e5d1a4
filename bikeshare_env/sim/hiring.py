"""A customer at a station: she hires a bike, walks to one nearby, or gives up (section 2.2)."""

from bikeshare_env.arrays import Records
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.arrivals import send
from bikeshare_env.sim.draws import Key, derive, uniform
from bikeshare_env.sim.state import EVER, NOBODY, RENTALS, State
from bikeshare_env.sim.tables import Tables

# What is drawn from a customer's key, whose own bits choose her origin.
DESTINATION, COST, PAIRING, WALK, FAULT = range(5)


@inner_kernel
def serve(
    tables: Tables, state: State, n: int, customer: Key, origin: int, there: int, minutes: int
) -> None:
    world, station = state.world[n], origin
    world["customers"] += 1
    state.tally[n, origin]["customers"] += 1
    if state.fill[n, origin] == 0:
        world["empty_events"] += 1
        state.tally[n, origin]["empty_events"] += 1
        station = _walk(tables, state, n, customer, origin, there)
        if station == NOBODY:
            world["gave_up"] += 1
            return
    state.fill[n, station] -= 1
    if state.traffic.shape[3]:
        state.traffic[n, EVER, RENTALS, station] += 1
    slot = world["free_rider"]
    rider = state.riders[n, slot]
    world["free_rider"] = rider["next"]
    world["riding"] += 1
    draw_traits(tables, rider, customer)
    rider["origin"], rider["left"] = origin, world["minute"]
    rider["detours"] = rider["turned_away"] = 0
    send(state, n, slot, there, world["minute"] + minutes)


@inner_kernel
def draw_traits(tables: Tables, rider: Records, customer: Key) -> None:
    """Her cost of going out of her way, and whether her ride ends in a fault."""
    rider["cost_per_km"] = tables.max_cost_per_km * uniform(derive(customer, COST))
    chance = tables.fault_chance
    rider["faulty"] = chance > 0 and uniform(derive(customer, FAULT)) < chance


@inner_kernel
def _walk(tables: Tables, state: State, n: int, customer: Key, origin: int, there: int) -> int:
    """The nearest station with a bike, other than her destination, if she would walk that far."""
    reluctance = uniform(derive(customer, WALK))
    for k in range(tables.walks.shape[1]):
        walk = tables.walks[origin, k]
        if reluctance >= walk["share"]:
            break
        if state.fill[n, walk["station"]] > 0 and walk["station"] != there:
            return int(walk["station"])
    return NOBODY
