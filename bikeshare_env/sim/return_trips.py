"""Return trips, which pair the day's trips off and leave every rate as it is.

Some customers have a second trip the other way, at a time drawn from that way's own rates. If it
is later, it is booked, whether or not she finds a bike now. If it is earlier, this trip is a
return, and is dropped: the earlier one books its like. Trips too close in time stay unpaired.
"""

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.draws import Key, choose, derive, uniform
from bikeshare_env.sim.hiring import OTHER_MINUTE, OTHER_SLICE, OTHER_SPELL, PAIRING
from bikeshare_env.sim.pairs import ALL_BOTH_WAYS, Pairs
from bikeshare_env.sim.state import MINUTES, NOBODY, ORIGIN, OTHER, PAIRED, PLACE, THERE


@inner_kernel
def draw_pairs(pairs: Pairs, share: float, key: Key, day_type: int, drawn: Ints, size: int) -> int:
    """List who of a group has a trip the other way, and at which minute. Return how many do.

    As with destinations, passes let the customers wait for memory all at once.
    """
    by_pair = pairs.pairs[day_type]
    paired = 0
    for place in range(size):
        pair = by_pair[index(drawn[ORIGIN, place]), index(drawn[THERE, place])]
        prefetch(pairs.spells, pair["start"])
        draw = uniform(derive(derive(key, drawn[PLACE, place]), PAIRING))
        drawn[PAIRED, index(paired)] = place
        paired += draw * ALL_BOTH_WAYS < share * pair["both_ways"]
    for one in range(paired):
        own = index(drawn[PAIRED, one])
        pair = by_pair[index(drawn[ORIGIN, own]), index(drawn[THERE, own])]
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
    world: Records, bookings: Records, due: Ints, now: int, minutes: Ints, drawn: Ints, paired: int
) -> None:
    """Book each later trip in one world's lists. Give a trip that is itself a return 0 minutes."""
    for one in range(paired):
        own = index(drawn[PAIRED, one])
        other = drawn[OTHER, one]  # The minute of her trip the other way
        slot = world["booked"]
        origin, there = drawn[ORIGIN, own], drawn[THERE, own]
        if other >= now + drawn[MINUTES, own] and slot < len(bookings):
            booking = bookings[index(slot)]
            booking["origin"], booking["destination"] = there, origin
            booking["next"] = due[index(other)]
            due[index(other)] = slot
            world["booked"] += 1
        drawn[MINUTES, own] *= other + minutes[index(there), index(origin)] > now


@inner_kernel
def without_returns(drawn: Ints, size: int) -> int:
    """Close a group up, and return how many are left."""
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
