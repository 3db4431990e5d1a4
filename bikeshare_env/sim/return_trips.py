"""Return trips, which pair the day's trips off and leave every rate as it is.

Some customers have a second trip the other way, at a time drawn from that way's own rates. If it
is later, it is booked, whether or not she finds a bike now. If it is earlier, this trip is a
return, and is dropped: the earlier one books its like. Trips too close in time stay unpaired.
"""

from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.draws import Key, choose, derive, uniform
from bikeshare_env.sim.pairs import ALL_BOTH_WAYS
from bikeshare_env.sim.state import NOBODY, State
from bikeshare_env.sim.tables import Tables

UNPAIRED = -1


@inner_kernel
def other_minute(tables: Tables, key: Key, day_type: int, origin: int, there: int) -> int:
    """The minute of the day of a customer's trip the other way, or UNPAIRED."""
    pairs, pair = tables.pairs, tables.pairs.pairs[day_type, origin, there]
    draw, chance = uniform(key) * ALL_BOTH_WAYS, tables.return_share * pair["both_ways"]
    if draw >= chance:
        return UNPAIRED
    spell = choose(derive(key, 0), pairs.spells, pair["start"], pair["start"] + pair["size"])
    first = there * 2 * SLICES
    start, stop = first + pairs.spell_rows[spell], first + pairs.spell_rows[spell + 1]
    time_slice = choose(derive(key, 1), pairs.slices, start, stop)
    return time_slice * SLICE_MINUTES + int(draw / chance * SLICE_MINUTES)


@inner_kernel
def sets_out(
    tables: Tables, state: State, n: int, now: int, other: int, origin: int, there: int
) -> bool:
    """Book the return of a trip at minute `now` of the day, or say False if it is itself one."""
    if other == UNPAIRED:
        return True
    if other < now:
        return bool(now < other + tables.travel_minutes[there, origin])
    slot = state.world[n]["booked"]
    if other >= now + tables.travel_minutes[origin, there] and slot < state.bookings.shape[1]:
        booking = state.bookings[n, slot]
        booking["origin"], booking["destination"] = there, origin
        booking["next"], state.bookings_due[n, other] = state.bookings_due[n, other], slot
        state.world[n]["booked"] += 1
    return True


@inner_kernel
def clear_bookings(state: State, n: int) -> None:
    state.world[n]["booked"] = 0
    for minute in range(state.bookings_due.shape[1]):
        state.bookings_due[n, minute] = NOBODY
