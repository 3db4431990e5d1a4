"""Return trips, which pair the day's trips off and leave every rate as it is.

Some customers have a second trip the other way, at a time drawn from that way's own rates. If it
is later, it is booked, whether or not she finds a bike now. If it is earlier, this trip is a
return, and is dropped: the earlier one books its like. Trips too close in time stay unpaired.
"""

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.draws import Key, choose, derive, uniform
from bikeshare_env.sim.groups import group_size
from bikeshare_env.sim.hiring import OTHER_MINUTE, OTHER_SLICE, OTHER_SPELL, PAIRING
from bikeshare_env.sim.pairs import ALL_BOTH_WAYS, Pairs, find_pair
from bikeshare_env.sim.state import MINUTES, NOBODY, ORIGIN, OTHER, PAIRED, PLACE, THERE, State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def draw_pairs(pairs: Pairs, share: float, key: Key, day_type: int, drawn: Ints, size: int) -> int:
    """List who of a lot has a trip the other way, and at which minute. Return how many do.

    As with destinations, passes let the customers wait for memory all at once.
    """
    paired = 0
    for place in range(size):
        pair = find_pair(pairs, day_type, drawn[ORIGIN, place], drawn[THERE, place])
        prefetch(pairs.spells, pair["start"])
        draw = uniform(derive(derive(key, drawn[PLACE, place]), PAIRING))
        drawn[PAIRED, index(paired)] = place
        paired += draw * ALL_BOTH_WAYS < share * pair["both_ways"]
    for one in range(paired):
        own = index(drawn[PAIRED, one])
        pair = find_pair(pairs, day_type, drawn[ORIGIN, own], drawn[THERE, own])
        customer = derive(key, drawn[PLACE, own])
        start = pair["start"]
        spell = choose(derive(customer, OTHER_SPELL), pairs.spells, start, start + pair["size"])
        drawn[OTHER, one] = spell
        prefetch(pairs.slices, drawn[THERE, own] * 2 * SLICES + pairs.spell_rows[index(spell)])
    for one in range(paired):
        own = index(drawn[PAIRED, one])
        customer = derive(key, drawn[PLACE, own])
        spell = drawn[OTHER, one]
        first = drawn[THERE, own] * 2 * SLICES
        start = first + pairs.spell_rows[index(spell)]
        stop = first + pairs.spell_rows[index(spell + 1)]
        time_slice = choose(derive(customer, OTHER_SLICE), pairs.slices, start, stop)
        within = int(uniform(derive(customer, OTHER_MINUTE)) * SLICE_MINUTES)
        drawn[OTHER, one] = time_slice * SLICE_MINUTES + within
    return paired


@inner_kernel
def book_returns(
    tables: Tables, state: State, n: int, minute: int, paired: int, join_chance: float
) -> None:
    """Book each later trip, for a whole group. Give a trip that is itself a return 0 minutes."""
    world, drawn = state.world[n], state.drawn[n]
    key = derive(world["key"], minute)
    now = minute % DAY_MINUTES
    for one in range(paired):
        own = index(drawn[PAIRED, one])
        other = drawn[OTHER, one]  # The minute of her trip the other way
        origin, there = drawn[ORIGIN, own], drawn[THERE, own]
        if other >= now + drawn[MINUTES, own]:
            for _ in range(group_size(derive(key, drawn[PLACE, own]), join_chance)):
                _book(world, state.bookings[n], state.bookings_due[n], other, there, origin)
        drawn[MINUTES, own] *= other + tables.travel_minutes[index(there), index(origin)] > now


@inner_kernel
def _book(world: Records, bookings: Records, due: Ints, when: int, origin: int, there: int) -> None:
    slot = world["booked"]
    if slot < len(bookings):
        booking = bookings[index(slot)]
        booking["origin"], booking["destination"] = origin, there
        booking["next"] = due[index(when)]
        due[index(when)] = slot
        world["booked"] += 1


@inner_kernel
def without_returns(drawn: Ints, size: int) -> int:
    """Close a lot up, and return how many are left."""
    kept = 0
    for place in range(size):
        for row in (ORIGIN, THERE, PLACE, MINUTES):
            drawn[index(row), index(kept)] = drawn[index(row), place]
        kept += drawn[MINUTES, place] > 0
    return kept


@inner_kernel
def clear_bookings(world: Records, due: Ints) -> None:
    world["booked"] = 0
    for minute in range(len(due)):
        due[minute] = NOBODY
