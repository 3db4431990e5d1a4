"""What a stop would take, and what the guide expects it to save."""

import math

from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.levers.trucks.briefing import HIGH, LOW, Briefing
from bikeshare_env.levers.trucks.desk import Record

_ROUNDING = 1e-9  # As in the simulator
_NO_LIMIT = 10**9


@inner_kernel
def bikes_in_time(known: Briefing, station: int, left: int, swaps: int) -> int:
    """The bikes that can be mended or moved besides `swaps`, with `left` steps to go."""
    minutes = _spare_minutes(known, station, left) - swaps * known.swap_minutes
    return _in_time(minutes, known.minutes_per_bike)


@inner_kernel
def swaps_in_time(known: Briefing, station: int, left: int, faulty: int) -> int:
    """The batteries that can be swapped once a station's faulty bikes are mended."""
    mended = min(faulty, bikes_in_time(known, station, left, 0))
    minutes = _spare_minutes(known, station, left) - mended * known.minutes_per_bike
    return _in_time(minutes, known.swap_minutes)


@inner_kernel
def _spare_minutes(known: Briefing, station: int, left: int) -> int:
    return int(known.slack + (left - max(known.steps_home[station], 1)) * known.step_minutes)


@inner_kernel
def _in_time(minutes: float, each: float) -> int:
    return max(int(min(minutes / each + _ROUNDING, _NO_LIMIT)), 0) if each > 0 else _NO_LIMIT


@inner_kernel
def extra_steps(known: Briefing, handled: int, swaps: int) -> int:
    """The steps by which a stop runs long, if so many bikes are mended or moved besides `swaps`."""
    minutes = handled * known.minutes_per_bike + swaps * known.swap_minutes - known.slack
    return max(math.ceil(minutes / known.step_minutes - _ROUNDING), 0)


@inner_kernel
def leaves_time(known: Briefing, station: int, left: int) -> bool:
    """Whether a truck that arrives with `left` steps to go can work there and still get home."""
    return bool(left >= max(known.steps_home[index(station)], 1))


@inner_kernel
def km_to(known: Briefing, here: int, there: int) -> float:
    east, north = known.xy[there, 0] - known.xy[here, 0], known.xy[there, 1] - known.xy[here, 1]
    return math.sqrt(east * east + north * north) * known.road_factor


@inner_kernel
def room(known: Briefing, stop: Record) -> int:
    return int(known.docks[index(stop["station"])] - stop["docked"] - stop["blocked"])


@inner_kernel
def wanted(known: Briefing, stop: Record) -> int:
    """The bikes to unload, or to load if negative, that would bring a stop to its best range."""
    plateau = known.plateaus[index(stop["kind"]), index(stop["step"]), index(stop["station"])]
    short = min(max(plateau[LOW] - stop["docked"], 0), room(known, stop))
    return int(short - max(stop["docked"] - plateau[HIGH], 0))


@inner_kernel
def advised(known: Briefing, stop: Record, load: int) -> int:
    """As much of that as a truck with this load can do."""
    return min(max(wanted(known, stop), load - known.capacity), load)


@inner_kernel
def saved(known: Briefing, stop: Record, bikes: int) -> float:
    """The fall in the guide's loss from mending and swapping at a stop, and unloading these."""
    losses = known.losses[index(stop["kind"]), index(stop["step"])]
    found = known.offsets[index(stop["station"])] + stop["docked"]
    by_mending = max(losses[index(found - stop["broken"])] - losses[index(found)], 0.0)
    return float(by_mending + losses[index(found)] - losses[index(found + bikes)])


@inner_kernel
def prospect(known: Briefing, here: int, stop: Record, load: int) -> tuple[float, int]:
    """The events saved, less the drive's cost, and the steps taken, if a truck goes as advised."""
    bikes = advised(known, stop, load)
    events = saved(known, stop, bikes) - known.km_cost * km_to(known, here, stop["station"])
    return events, stop["steps"] + extra_steps(known, stop["faulty"] + abs(bikes), stop["swaps"])
