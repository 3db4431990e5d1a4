"""Laying out a free truck's choices, and turning the one that is made into an order."""

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.encodings.outlook import HORIZON_MINUTES, NET, TICK_MINUTES
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.levers.trucks.briefing import Briefing
from bikeshare_env.levers.trucks.desk import ADVISED, FIRST_FILL, NOTHING, STAY, Desk, Record, Seen
from bikeshare_env.levers.trucks.driving import next_free
from bikeshare_env.levers.trucks.stops import (
    advised,
    bikes_in_time,
    extra_steps,
    leaves_time,
    prospect,
    room,
    saved,
    swaps_in_time,
    wanted,
)
from bikeshare_env.sim.electric.rules import FLAT, LOW
from bikeshare_env.sim.state import NOBODY

_SOONEST_MINUTES = HORIZON_MINUTES[0]


@inner_kernel
def lay_out(known: Briefing, seen: Seen, desk: Desk, n: int, r: int) -> int:
    """Set world `n`'s amounts, stops and masks for truck `r`. Return its load if it is advised."""
    minute = seen.world[n]["minute"]
    left = known.shift_left[minute % DAY_MINUTES // known.step_minutes]
    here, load = seen.trucks[n, r]["station"], seen.trucks[n, r]["load"]
    stops, amounts = desk.stops[n], desk.amounts[n]
    _allow_for_others(known, seen, desk, n, r, left)
    stock = seen.batteries[n, r] if desk.electric else 0
    _foresee(known, desk, minute, here, 0, stops[STAY])
    _allow_for_batteries(known, desk, left, stock, stops[STAY])
    _set_amounts(known, desk, stops[STAY], load, left, amounts)
    load -= _within_limits(known, stops[STAY], load, left, advised(known, stops[STAY], load))
    for place in range(1, len(stops)):
        stops[place]["station"], stops[place]["rank"] = NOBODY, 0
    _set_stops(known, desk, minute, left, load, stock - stops[STAY]["swaps"], stops)
    for amount in range(len(amounts)):
        desk.masks[n, amount, STAY] = True
        for place in range(1, len(stops)):
            station = stops[place]["station"]
            then = left - amounts[amount]["longer"] - stops[place]["steps"]
            desk.masks[n, amount, place] = station != NOBODY and leaves_time(known, station, then)
    return int(load)


@lean_kernel
def give_orders(known: Briefing, seen: Seen, desk: Desk, actions: Ints) -> None:
    """Take (N,) actions that are known to be in range, and pass each world's turn on."""
    for n in range(len(actions)):
        r = desk.truck[n]
        desk.credits[n] = 0
        if r != NOBODY:
            amount, place = divmod(actions[n], desk.stops.shape[1])
            if not desk.masks[n, amount, place]:
                place = STAY
            desk.targets[n, r] = desk.stops[n, place]["station"]
            desk.unloads[n, r] = desk.amounts[n, amount]["bikes"]
            load = seen.trucks[n, r]["load"]
            desk.credits[n] = _credit(known, desk.stops[n], place, desk.amounts[n, amount], load)
            desk.truck[n] = next_free(seen.trucks[n], r + 1)


@inner_kernel
def _credit(known: Briefing, stops: Records, place: int, amount: Record, load: int) -> float:
    """Events saved a minute. What the advice would save here was credited to the drive here."""
    own = stops[STAY]
    events = saved(known, own, amount["bikes"]) - saved(known, own, advised(known, own, load))
    there, steps = 0.0, 1
    if place != STAY:
        there, steps = prospect(known, own["station"], stops[place], load - amount["bikes"])
    return float((events + there) / ((amount["longer"] + steps) * known.step_minutes))


@inner_kernel
def _allow_for_others(known: Briefing, seen: Seen, desk: Desk, n: int, r: int, left: int) -> None:
    """Note the stations as this step's earlier orders leave them, and where other trucks go."""
    for s in range(len(known.docks)):
        desk.faulty[s] = seen.broken[n, s] if seen.shows_broken else 0
        desk.docked[s] = seen.fill[n, s] + desk.faulty[s]
        desk.claimed[s] = False
    if desk.electric:
        _note_ebikes(seen, desk, n)
    for other in range(seen.trucks.shape[1]):
        station = seen.trucks[n, other]["station"]
        if other < r and seen.trucks[n, other]["steps"] == 0:
            target, bikes = desk.targets[n, other], desk.unloads[n, other]
            if bikes or target != station:
                if desk.electric:
                    _note_swaps(known, seen, desk, n, other, left)
                most = bikes_in_time(known, station, left, 0)
                desk.faulty[station] -= min(desk.faulty[station], most)
            desk.docked[station] += bikes
            station = target
        if other != r:
            desk.claimed[station] = True


@inner_kernel
def _note_ebikes(seen: Seen, desk: Desk, n: int) -> None:
    """Flat and faulty e-bikes are seen even where other bikes out of service are not."""
    stations = len(desk.needy)
    for s in range(stations):
        needy, faulty = desk.needy[s], seen.racked[n, seen.racked.shape[1] - stations + s]
        needy["flat"], needy["low"] = seen.bands[n, s, FLAT], seen.bands[n, s, LOW]
        needy["dead"] = needy["flat"] + faulty
        desk.faulty[s] = max(desk.faulty[s] - needy["flat"], faulty)
        desk.docked[s] = seen.fill[n, s] + desk.faulty[s] + needy["flat"]


@inner_kernel
def _note_swaps(known: Briefing, seen: Seen, desk: Desk, n: int, r: int, left: int) -> None:
    """Leave truck `r`'s station as its order may at worst. E-bikes that it brings may be low."""
    station = seen.trucks[n, r]["station"]
    needy = desk.needy[station]
    swaps = _swaps(known, desk, station, left, seen.batteries[n, r])
    revived = min(swaps, needy["dead"])
    needy["flat"] = needy["dead"] = needy["dead"] - revived
    brought = min(max(desk.unloads[n, r], 0), seen.racked[n, len(desk.needy) + r])
    needy["low"] += brought - (swaps - revived)


@inner_kernel
def _swaps(known: Briefing, desk: Desk, station: int, left: int, stock: int) -> int:
    """By the usual rule: the flat and the low batteries, as far as stock and time allow."""
    needy = desk.needy[station]
    in_time = swaps_in_time(known, station, left, desk.faulty[station])
    return int(min(needy["dead"] + needy["low"], stock, in_time))


@inner_kernel
def _allow_for_batteries(known: Briefing, desk: Desk, left: int, stock: int, stop: Record) -> None:
    """Complete a stop that a truck reaches with this stock, and with `left` steps to go."""
    if desk.electric:
        station = stop["station"]
        needy = desk.needy[station]
        stop["swaps"] = _swaps(known, desk, station, left, stock)
        stop["blocked"] = max(needy["dead"] - stop["swaps"], 0)
        idle = min(stop["faulty"] + needy["flat"], known.docks[station])
        stop["broken"] = idle - stop["blocked"]
        stop["docked"] = max(stop["docked"] - stop["blocked"], stop["broken"])


@inner_kernel
def _foresee(
    known: Briefing, desk: Desk, minute: int, station: int, steps: int, stop: Record
) -> None:
    """Set `stop` to a station as it is forecast to be, `steps` from now."""
    day, now = minute // DAY_MINUTES, minute % DAY_MINUTES
    s = index(station)
    inflow = known.outlook[known.outlook_index[day], now // TICK_MINUTES, 0, NET, s]
    docked = desk.docked[s] + inflow * (steps * known.step_minutes / _SOONEST_MINUTES)
    stop["station"], stop["steps"], stop["broken"] = station, steps, desk.faulty[s]
    stop["faulty"] = desk.faulty[s]
    stop["docked"] = min(max(int(docked + 0.5), desk.faulty[s]), known.docks[s])
    stop["kind"] = known.kinds[day]
    # The day's last step stands for the first few of the next.
    stop["step"] = min(now // known.step_minutes + steps, len(known.shift_left) - 1)


@inner_kernel
def _set_amounts(
    known: Briefing, desk: Desk, own: Record, load: int, left: int, amounts: Records
) -> None:
    mended = min(own["faulty"], bikes_in_time(known, own["station"], left, 0))
    for amount in range(len(amounts)):
        if desk.every_amount:
            bikes = amount if amount <= known.capacity else amount - len(amounts)
        elif amount == NOTHING:
            bikes = 0
        elif amount == ADVISED:
            bikes = wanted(known, own)
        else:
            aim = desk.fills[amount - FIRST_FILL] * known.docks[own["station"]]
            bikes = int(aim + 0.5) - own["docked"]
        bikes = _within_limits(known, own, load, left, bikes)
        amounts[amount]["bikes"] = bikes
        amounts[amount]["longer"] = extra_steps(known, mended + abs(bikes), own["swaps"])


@inner_kernel
def _within_limits(known: Briefing, own: Record, load: int, left: int, bikes: int) -> int:
    """Cut an unload to what the bikes, the docks, the truck's bed and the time allow."""
    in_time = max(bikes_in_time(known, own["station"], left, own["swaps"]) - own["faulty"], 0)
    most = min(load, room(known, own), in_time)
    least = -min(known.capacity - load, own["docked"], in_time)
    return int(min(max(bikes, least), most))


@inner_kernel
def _set_stops(
    known: Briefing, desk: Desk, minute: int, left: int, load: int, stock: int, stops: Records
) -> None:
    """Offer every station in its own place, or else the best to bring bikes to and to take from.

    Where e-bikes are shown, the depot follows those while the truck lacks batteries.
    """
    here, trial = stops[STAY]["station"], desk.trial[0]
    ranked = stops[: len(stops) - desk.shows_ebikes]
    # Even a truck that would leave empty or full is shown both kinds, as it may leave otherwise.
    few = (known.capacity + 3) // 4
    for station in range(len(known.docks)):
        steps = known.truck_steps[index(here), index(station)]
        if station == here or not leaves_time(known, station, left - steps):
            continue
        _foresee(known, desk, minute, station, steps, trial)
        renews = station == known.depot
        _allow_for_batteries(known, desk, left - steps, known.batteries if renews else stock, trial)
        if desk.every_station:
            stops[1 + station] = trial
            continue
        if renews and desk.shows_ebikes and stock < known.batteries:
            stops[len(ranked)] = trial
        if not desk.claimed[index(station)]:
            takes = wanted(known, trial) < 0
            supposed = min(load, known.capacity - few) if takes else max(load, few)
            events, taken = prospect(known, here, trial, supposed)
            trial["rank"] = events / taken
            _insert(ranked, 1 + takes, trial)


@inner_kernel
def _insert(stops: Records, first: int, trial: Record) -> None:
    """Put a stop in its place among every second one from `first` on. The last may drop out."""
    place = len(stops) - 1 - (len(stops) - 1 - first) % 2
    while place >= first and trial["rank"] > stops[place]["rank"]:
        if place + 2 < len(stops):
            stops[place + 2] = stops[place]
        stops[place] = trial
        place -= 2
