"""Return trips, which pair the day's trips off and leave every rate as it is.

Some customers have a second trip the other way, at a time drawn from that way's own rates. If it
is later, it is booked, whether or not she finds a bike now. If it is earlier, this trip is a
return, and is dropped: the earlier one books its like. Trips too close in time stay unpaired.
"""

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.draws import Key, choose, derive, uniform
from bikeshare_env.sim.pairs import ALL_BOTH_WAYS, Pairs
from bikeshare_env.sim.state import NOBODY

UNPAIRED = -1


@inner_kernel
def other_minute(pairs: Pairs, pair: Records, share: float, key: Key, there: int) -> int:
    """The minute of the day of a customer's trip back from `there`, or UNPAIRED."""
    draw, chance = uniform(key) * ALL_BOTH_WAYS, share * pair["both_ways"]
    if draw >= chance:
        return UNPAIRED
    spell = choose(derive(key, 0), pairs.spells, pair["start"], pair["start"] + pair["size"])
    first = there * 2 * SLICES
    start, stop = first + pairs.spell_rows[spell], first + pairs.spell_rows[spell + 1]
    time_slice = choose(derive(key, 1), pairs.slices, start, stop)
    return time_slice * SLICE_MINUTES + int(draw / chance * SLICE_MINUTES)


@inner_kernel
def book(
    world: Records, bookings: Records, due: Ints, minute: int, origin: int, there: int
) -> None:
    """Add a trip to one world's list for a minute of the day."""
    slot = world["booked"]
    if slot < len(bookings):
        booking = bookings[slot]
        booking["origin"], booking["destination"] = origin, there
        booking["next"], due[minute] = due[minute], slot
        world["booked"] += 1


@inner_kernel
def clear_bookings(world: Records, due: Ints) -> None:
    world["booked"] = 0
    for minute in range(len(due)):
        due[minute] = NOBODY
