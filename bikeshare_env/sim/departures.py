"""A minute's customers setting out: those of the lot, and then those who booked a return."""

from typing import Any

from bikeshare_env.arrays import Records
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.customers import new_customer
from bikeshare_env.sim.draws import derive
from bikeshare_env.sim.groups import companion_of, group_size, join_chance
from bikeshare_env.sim.hiring import serve
from bikeshare_env.sim.lots import draw_lot, more_to_draw
from bikeshare_env.sim.state import NOBODY, State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def depart(
    tables: Tables, state: State, n: int, progress: Any, lot: Records, served: int, size: int
) -> tuple[int, int]:
    """Serve or lose this minute's customers in world `n`.

    Those of `lot[served:size]` are still to come. Return the same two numbers for the next minute.
    """
    world, returning = state.world[n], new_customer()[0]
    minute = world["minute"]
    booked = NOBODY
    if tables.switches.return_trips:
        booked = state.bookings_due[n, minute % DAY_MINUTES]
    chance = 0.0  # Replayed trips list each member of a group, as return trips do.
    if tables.switches.groups and not world["replaying"]:
        chance = join_chance(tables, int(tables.calendar[minute // DAY_MINUTES]))
    while True:
        while served == size and more_to_draw(progress):
            served, size = 0, draw_lot(tables, state, n, progress, lot)
        if served < size and lot[index(served)]["minute"] == minute:
            customer = lot[index(served)]
            served += 1
        elif tables.switches.return_trips and booked != NOBODY:
            customer, chance = returning, 0.0
            booked = _read_booking(tables, state, n, booked, returning)
        else:
            return served, size
        for _ in range(group_size(customer["key"], chance)):
            serve(tables, state, n, customer)
            customer["key"] = companion_of(customer["key"])


@inner_kernel
def _read_booking(tables: Tables, state: State, n: int, slot: int, customer: Any) -> int:
    """Set `customer` to the one who booked a slot, and return the slot that follows."""
    world, booking = state.world[n], state.bookings[n, index(slot)]
    place = -2 - slot  # Apart from the places of those who are drawn
    customer["key"] = derive(derive(world["key"], world["minute"]), place)
    origin, there = booking["origin"], booking["destination"]
    customer["origin"], customer["there"] = origin, there
    customer["minutes"] = tables.travel_minutes[index(origin), index(there)]
    return int(booking["next"])
