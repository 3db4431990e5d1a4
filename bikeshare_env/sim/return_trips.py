"""Return trips, which pair the day's trips off and leave every rate as it is.

Some customers have a second trip the other way, at a time drawn from that way's own rates. If it
is later, it is booked, whether or not she finds a bike now. If it is earlier, this trip is a
return, and is dropped: the earlier one books its like. Trips too close in time stay unpaired.
"""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.jit.stack import stack_array
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.customers import LOT_SIZE, OTHER_MINUTE, OTHER_SLICE, OTHER_SPELL, PAIRING
from bikeshare_env.sim.draws import choose, derive, prefetch_choice, uniform
from bikeshare_env.sim.groups import group_size, join_chance
from bikeshare_env.sim.pairs import ALL_BOTH_WAYS, Pairs, find_pair
from bikeshare_env.sim.state import NOBODY, State
from bikeshare_env.sim.tables import Tables

_new_places = stack_array(LOT_SIZE, np.uint32)


@inner_kernel
def pair_off(tables: Tables, state: State, n: int, day_type: int, lot: Records, size: int) -> int:
    """Book a lot's later trips, drop those that are returns, and return how many are left."""
    places = _new_places()
    paired = places[: _list_paired(tables, day_type, lot, size, places)]
    _draw_other_minutes(tables, state, n, day_type, lot, paired)
    _book_returns(tables, state, n, join_chance(tables, day_type), lot, paired)
    return _without_returns(lot, size)


@inner_kernel
def _list_paired(tables: Tables, day_type: int, lot: Records, size: int, places: Ints) -> int:
    """Put in `places` who has a trip the other way, and return how many do."""
    stations, share = len(tables.docks), tables.return_share
    possible = paired = 0
    for place in range(size):  # Most are ruled out whatever their pair, which is then not fetched.
        places[index(possible)] = place
        possible += _is_paired(lot[place], share, ALL_BOTH_WAYS)
    for one in range(possible):
        customer = lot[places[one]]
        row = day_type * stations + customer["origin"]
        prefetch(tables.pairs.pairs, row * stations + customer["there"])
    for one in range(possible):
        places[index(paired)] = own = places[one]
        pair = find_pair(tables.pairs, day_type, lot[own]["origin"], lot[own]["there"])
        prefetch(tables.pairs.spells, pair["start"])
        prefetch(tables.pairs.spells, pair["start"] + pair["size"] - 1)
        paired += _is_paired(lot[own], share, pair["both_ways"])
    return paired


@inner_kernel
def _is_paired(customer: Any, share: float, both_ways: int) -> bool:
    return uniform(derive(customer["key"], PAIRING)) * ALL_BOTH_WAYS < share * both_ways


@inner_kernel
def _draw_other_minutes(
    tables: Tables, state: State, n: int, day_type: int, lot: Records, paired: Ints
) -> None:
    """Set `other` to the spell of the trip the other way, and then to its minute of the day."""
    pairs = tables.pairs
    for one in range(len(paired)):
        customer = lot[paired[one]]
        key, origin, there = customer["key"], customer["origin"], customer["there"]
        pair = find_pair(pairs, day_type, origin, there)
        start, stop = pair["start"], pair["start"] + pair["size"]
        customer["other"] = spell = choose(derive(key, OTHER_SPELL), pairs.spells, start, stop)
        first, last = _slice_slots(pairs, there, spell)
        prefetch_choice(derive(key, OTHER_SLICE), pairs.slices, first, last)
        prefetch(tables.travel_minutes, there * len(tables.docks) + origin)
    for one in range(len(paired)):
        customer = lot[paired[one]]
        key = customer["key"]
        first, last = _slice_slots(pairs, customer["there"], customer["other"])
        time_slice = choose(derive(key, OTHER_SLICE), pairs.slices, first, last)
        within = int(uniform(derive(key, OTHER_MINUTE)) * SLICE_MINUTES)
        customer["other"] = time_slice * SLICE_MINUTES + within
        prefetch(state.bookings_due, n * DAY_MINUTES + customer["other"])


@inner_kernel
def _slice_slots(pairs: Pairs, origin: int, spell: int) -> tuple[int, int]:
    first = origin * 2 * SLICES
    return first + pairs.spell_rows[index(spell)], first + pairs.spell_rows[index(spell + 1)]


@inner_kernel
def _book_returns(
    tables: Tables, state: State, n: int, chance: float, lot: Records, paired: Ints
) -> None:
    """Book each later trip, for a whole group. Give a trip that is itself a return 0 minutes."""
    world = state.world[n]
    for one in range(len(paired)):
        customer = lot[paired[one]]
        now, other = customer["minute"] % DAY_MINUTES, customer["other"]
        origin, there = customer["origin"], customer["there"]
        if other >= now + customer["minutes"]:
            for _ in range(group_size(customer["key"], chance)):
                _book(world, state.bookings[n], state.bookings_due[n], other, there, origin)
        back = other + tables.travel_minutes[index(there), index(origin)]
        customer["minutes"] *= back > now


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
def _without_returns(lot: Records, size: int) -> int:
    """Close a lot up, and return how many are left."""
    kept = 0
    for place in range(size):
        old, new = lot[place], lot[index(kept)]
        new["key"], new["minute"], new["minutes"] = old["key"], old["minute"], old["minutes"]
        new["origin"], new["there"] = old["origin"], old["there"]
        kept += old["minutes"] > 0
    return kept


@inner_kernel
def clear_bookings(world: Records, due: Ints) -> None:
    world["booked"] = 0
    for minute in range(len(due)):
        due[minute] = NOBODY
