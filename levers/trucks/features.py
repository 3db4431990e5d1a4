"""What the free truck is shown. Each feature lies in [-1, 1], and means the same in any city."""

import math

from bikeshare_env.arrays import Floats
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.encodings.features import squash
from bikeshare_env.envs.encodings.outlook import NET, SPREAD, TICK_MINUTES
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.levers.trucks.briefing import Briefing
from bikeshare_env.levers.trucks.choices import lay_out
from bikeshare_env.levers.trucks.desk import STAY, Desk, Record, Seen
from bikeshare_env.levers.trucks.stops import advised, km_to, prospect, room, saved, wanted
from bikeshare_env.sim.state import NOBODY

TRUCK = (
    *("time_sin", "time_cos", "weekend", "shift_left", "trucks", "docked"),
    *("load", "bikes", "room", "fleet_load", "load_after"),
)
AMOUNT = ("unload", "longer", "over_advice")
STOP = (
    *("offered", "claimed", "minutes", "km", "minutes_home"),
    *("fill", "bikes", "spaces", "broken", "inflow_30", "inflow_120", "inflow_360", "spread"),
    *("wanted", "advised", "saved", "rate"),
)
# These follow where e-bikes are shown.
ELECTRIC_TRUCK = ("ebikes", "batteries", "stock")
ELECTRIC_STOP = ("ebikes", "classic", "flat", "low", "swaps", "charger", "depot")

# Where the kernels write.
_TRUCK_SIZE, _AMOUNT_SIZE, _STOP_SIZE = len(TRUCK), len(AMOUNT), len(STOP)
_SIN, _COS, _WEEKEND, _SHIFT_LEFT, _TRUCKS, _DOCKED = range(6)
_LOAD, _ABOARD, _ROOM, _FLEET_LOAD, _LOAD_AFTER = range(6, _TRUCK_SIZE)
_UNLOAD, _LONGER, _OVER_ADVICE = range(_AMOUNT_SIZE)
_OFFERED, _CLAIMED, _MINUTES, _KM, _HOME, _FILL, _BIKES, _SPACES, _BROKEN, _INFLOWS = range(10)
_SPREAD, _WANTED, _ADVISED, _SAVED, _RATE = range(STOP.index("spread"), _STOP_SIZE)
_TRUCK_EXTRA, _STOP_EXTRA = len(ELECTRIC_TRUCK), len(ELECTRIC_STOP)
_CARRIED, _BATTERIES, _STOCK = range(_TRUCK_SIZE, _TRUCK_SIZE + _TRUCK_EXTRA)
_EBIKES, _CLASSIC, _FLAT, _LOW, _SWAPS, _CHARGER, _DEPOT = range(
    _STOP_SIZE, _STOP_SIZE + _STOP_EXTRA
)


@lean_kernel
def present(known: Briefing, seen: Seen, desk: Desk, out: Floats) -> None:
    """Lay out each world's decision, and write its features into (N, size) zeros.

    When an episode is over, the first truck is described as if it had the turn.
    """
    truck_size = _TRUCK_SIZE + _TRUCK_EXTRA * desk.shows_ebikes
    stop_size = _STOP_SIZE + _STOP_EXTRA * desk.shows_ebikes
    electric = desk.electric and desk.shows_ebikes
    for n in range(len(out)):
        r = max(desk.truck[n], 0)
        load, after = seen.trucks[n, r]["load"], lay_out(known, seen, desk, n, r)
        stops, amounts = desk.stops[n], desk.amounts[n]
        minute, here = seen.world[n]["minute"], stops[STAY]["station"]
        _describe_truck(known, seen, desk, n, load, after, out[n])
        if electric:
            _describe_cargo(known, seen, n, r, out[n])
        advice = saved(known, stops[STAY], load - after)
        for place in range(len(amounts)):
            row, bikes = out[n, truck_size + place * _AMOUNT_SIZE :], amounts[place]["bikes"]
            row[_UNLOAD] = bikes / known.capacity
            row[_LONGER] = squash(amounts[place]["longer"] * known.step_minutes, 10)
            row[_OVER_ADVICE] = squash(saved(known, stops[STAY], bikes) - advice, 2)
        rows = out[n, truck_size + len(amounts) * _AMOUNT_SIZE :]
        for place in range(len(stops)):
            if stops[place]["station"] != NOBODY:
                row = rows[place * stop_size :]
                _describe_station(known, desk, minute, here, stops[place], row)
                _describe_advice(known, here, stops[place], load if place == STAY else after, row)
                if electric:
                    _describe_ebikes(known, seen, desk, n, stops[place], row)


@inner_kernel
def _describe_truck(
    known: Briefing, seen: Seen, desk: Desk, n: int, load: int, after: int, out: Floats
) -> None:
    day, minute = divmod(seen.world[n]["minute"], DAY_MINUTES)
    trucks, stations = seen.trucks.shape[1], len(known.docks)
    docked = carried = 0
    for s in range(stations):
        docked += desk.docked[s]
    for r in range(trucks):
        carried += seen.trucks[n, r]["load"] - desk.unloads[n, r]
    angle = 2 * math.pi * minute / DAY_MINUTES
    out[_SIN], out[_COS] = math.sin(angle), math.cos(angle)
    out[_WEEKEND] = known.calendar[day]
    left = known.shift_left[minute // known.step_minutes]
    out[_SHIFT_LEFT] = squash(left * known.step_minutes, 120)
    out[_TRUCKS] = squash(trucks / stations, 0.02)
    out[_DOCKED] = docked / (known.offsets[stations] - stations)
    out[_LOAD], out[_LOAD_AFTER] = load / known.capacity, after / known.capacity
    out[_ABOARD], out[_ROOM] = squash(load, 10), squash(known.capacity - load, 10)
    out[_FLEET_LOAD] = carried / (trucks * known.capacity)


@inner_kernel
def _describe_station(
    known: Briefing, desk: Desk, minute: int, here: int, stop: Record, out: Floats
) -> None:
    station, docked = stop["station"], stop["docked"]
    docks = known.docks[station]
    out[_OFFERED], out[_CLAIMED] = 1, desk.claimed[station]
    out[_MINUTES] = squash(stop["steps"] * known.step_minutes, 15)
    out[_KM] = squash(km_to(known, here, station), 2)
    out[_HOME] = squash(known.steps_home[station] * known.step_minutes, 15)
    out[_FILL] = 2 * docked / docks - 1
    out[_BIKES], out[_SPACES] = squash(docked, 4), squash(room(known, stop), 4)
    out[_BROKEN] = squash(stop["broken"], 2)
    day, now = divmod(minute, DAY_MINUTES)
    ahead = known.outlook[known.outlook_index[day], now // TICK_MINUTES]
    for horizon in range(_SPREAD - _INFLOWS):
        out[_INFLOWS + horizon] = squash(ahead[horizon, NET, station], 10)
    out[_SPREAD] = squash(ahead[1, SPREAD, station] - 1, 4)


@inner_kernel
def _describe_cargo(known: Briefing, seen: Seen, n: int, r: int, out: Floats) -> None:
    out[_CARRIED] = seen.racked[n, len(known.docks) + r] / known.capacity
    out[_BATTERIES] = squash(seen.batteries[n, r], 20)
    out[_STOCK] = seen.batteries[n, r] / max(known.batteries, 1)


@inner_kernel
def _describe_ebikes(
    known: Briefing, seen: Seen, desk: Desk, n: int, stop: Record, out: Floats
) -> None:
    s = stop["station"]
    ebikes = seen.ebikes[n, s]
    out[_EBIKES], out[_CLASSIC] = squash(ebikes, 4), squash(seen.fill[n, s] - ebikes, 4)
    out[_FLAT], out[_LOW] = squash(desk.needy[s]["flat"], 2), squash(desk.needy[s]["low"], 2)
    out[_SWAPS] = squash(stop["swaps"], 4)
    out[_CHARGER], out[_DEPOT] = known.chargers[s], s == known.depot


@inner_kernel
def _describe_advice(known: Briefing, here: int, stop: Record, load: int, out: Floats) -> None:
    events, steps = prospect(known, here, stop, load)
    out[_WANTED] = squash(wanted(known, stop), 10)
    out[_ADVISED] = advised(known, stop, load) / known.capacity
    out[_SAVED] = squash(events, 5)
    out[_RATE] = squash(events / (max(steps, 1) * known.step_minutes), 0.5)
