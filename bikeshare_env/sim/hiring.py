"""A customer at a station: she hires a bike, walks to one nearby, or gives up (section 2.2)."""

from typing import Any

from bikeshare_env.arrays import Records
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.arrivals import send
from bikeshare_env.sim.customers import COST, FAULT, REFUSAL, TASTE, WALK
from bikeshare_env.sim.draws import Key, derive, uniform
from bikeshare_env.sim.electric.rides import (
    acceptable_bikes,
    draw_taste,
    hire_by_taste,
    ride_minutes,
)
from bikeshare_env.sim.electric.rules import CLASSIC_ONLY
from bikeshare_env.sim.state import EVER, NOBODY, RENTALS, State
from bikeshare_env.sim.tables import UNRECORDED, Tables


@inner_kernel
def serve(tables: Tables, state: State, n: int, trip: Any) -> None:
    """Serve a customer, given as a `CUSTOMER` record."""
    world = state.world[n]
    customer, origin, there, minutes = trip["key"], trip["origin"], trip["there"], trip["minutes"]
    taste = _taste(tables, state, n, trip)
    station = index(origin)
    world["customers"] += 1
    state.tally[n, station]["customers"] += 1
    bikes = _bikes_for(tables, state, n, station, taste)
    if bikes == 0 or (tables.switches.refusals and _refuses(customer, tables.refusal_share, bikes)):
        world["empty_events"] += 1
        state.tally[n, station]["empty_events"] += 1
        nearby = NOBODY
        if tables.switches.walking:
            nearby = _walk(tables, state, n, customer, taste, station, there)
        if nearby == NOBODY:
            world["gave_up"] += 1
            return
        station = index(nearby)
    slot = world["free_rider"]
    if tables.switches.electric:
        hire_by_taste(tables.electric, state, n, slot, station, taste)
        if not world["replaying"]:  # A real trip takes its real time.
            minutes = ride_minutes(tables.electric, state, n, slot, minutes)
    else:
        state.fill[n, station] -= 1
    if tables.switches.operator_view:
        state.traffic[n, EVER, RENTALS, station] += 1
    rider = state.riders[n, index(slot)]
    world["free_rider"] = state.links[n, index(slot)]
    world["riding"] += 1
    draw_traits(rider, customer, tables.max_cost_per_km, tables.fault_chance)
    rider["origin"] = origin
    rider["left"] = world["minute"]
    rider["detours"] = rider["turned_away"] = 0
    send(state, n, slot, there, world["minute"] + minutes)


@inner_kernel
def _taste(tables: Tables, state: State, n: int, trip: Any) -> int:
    if not tables.switches.electric:
        return CLASSIC_ONLY
    rode_ebike = trip["electric"] if state.world[n]["replaying"] else UNRECORDED
    return draw_taste(tables.electric, derive(trip["key"], TASTE), rode_ebike)


@inner_kernel
def _bikes_for(tables: Tables, state: State, n: int, station: int, taste: int) -> int:
    if tables.switches.electric:
        return acceptable_bikes(state, n, station, taste)
    return int(state.fill[n, station])


@inner_kernel
def _refuses(customer: Key, share: float, bikes: int) -> bool:
    """Whether she turns down every one of a station's bikes."""
    return uniform(derive(customer, REFUSAL)) < share**bikes


@inner_kernel
def draw_traits(rider: Records, customer: Key, max_cost: float, fault_chance: float) -> None:
    """Her cost of going out of her way, and whether her ride ends in a fault."""
    rider["cost_per_km"] = max_cost * uniform(derive(customer, COST))
    rider["faulty"] = fault_chance > 0 and uniform(derive(customer, FAULT)) < fault_chance


@inner_kernel
def _walk(
    tables: Tables, state: State, n: int, customer: Key, taste: int, here: int, there: int
) -> int:
    """The nearest station with a bike for her, but not her destination, if she would walk there."""
    walks = tables.walks[here]
    reluctance = uniform(derive(customer, WALK))
    for k in range(len(walks)):
        walk = walks[k]
        if reluctance >= walk["share"]:
            break
        station = index(walk["station"])
        if _bikes_for(tables, state, n, station, taste) > 0 and walk["station"] != there:
            return int(walk["station"])
    return NOBODY
