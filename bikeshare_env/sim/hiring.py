"""A customer at a station: she hires a bike, walks to one nearby, or gives up (section 2.2)."""

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.arrivals import send
from bikeshare_env.sim.draws import Key, derive, uniform
from bikeshare_env.sim.state import EVER, NOBODY, RENTALS, State
from bikeshare_env.sim.tables import Tables

# What is drawn from a customer's key, whose own bits choose her origin.
DESTINATION, COST, WALK, FAULT, PAIRING, OTHER_SPELL, OTHER_SLICE, OTHER_MINUTE = range(8)
JOINED, COMPANION, REFUSAL = range(8, 11)


@inner_kernel
def serve(
    tables: Tables, state: State, n: int, customer: Key, origin: int, there: int, minutes: int
) -> None:
    world = state.world[n]
    station = index(origin)
    world["customers"] += 1
    state.tally[n, station]["customers"] += 1
    bikes = state.fill[n, station]
    if bikes == 0 or (tables.switches.refusals and _refuses(customer, tables.refusal_share, bikes)):
        world["empty_events"] += 1
        state.tally[n, station]["empty_events"] += 1
        nearby = NOBODY
        if tables.switches.walking:
            nearby = _walk(tables.walks[station], state.fill[n], customer, there)
        if nearby == NOBODY:
            world["gave_up"] += 1
            return
        station = index(nearby)
    state.fill[n, station] -= 1
    if tables.switches.operator_view:
        state.traffic[n, EVER, RENTALS, station] += 1
    slot = world["free_rider"]
    rider = state.riders[n, index(slot)]
    world["free_rider"] = rider["next"]
    world["riding"] += 1
    draw_traits(rider, customer, tables.max_cost_per_km, tables.fault_chance)
    rider["origin"] = origin
    rider["left"] = world["minute"]
    rider["detours"] = rider["turned_away"] = 0
    send(state, n, slot, there, world["minute"] + minutes)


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
def _walk(walks: Records, fill: Ints, customer: Key, there: int) -> int:
    """The nearest station with a bike, other than her destination, if she would walk that far."""
    reluctance = uniform(derive(customer, WALK))
    for k in range(len(walks)):
        walk = walks[k]
        if reluctance >= walk["share"]:
            break
        if fill[walk["station"]] > 0 and walk["station"] != there:
            return int(walk["station"])
    return NOBODY
