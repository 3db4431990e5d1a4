"""What a truck knows before the episode starts, as kernels read it. It is all from the forecast."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bikeshare_env.arrays import Bools, Floats, Ints, read_only
from bikeshare_env.envs.encodings.outlook import outlook
from bikeshare_env.errors import InputError
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.policies.value.utility import find_plateau
from bikeshare_env.sim import Scenario

_FLAT = 0.01  # A bike that changes the loss by less is not worth moving.
LOW, HIGH = range(2)


class Guide(Protocol):
    """Says how bad each fill of each station is. It is built as `Class(forecast)`."""

    def on(self, day: int) -> Floats:
        """(steps a day, fills) the loss in events, for fills 0 to docks, station after station.

        It may depend on the day only through the types of that day and the six after it.
        """


class Briefing(NamedTuple):
    docks: Ints  # (S,)
    xy: Floats  # (S, 2) km
    truck_steps: Ints  # (S, S)
    steps_home: Ints  # (S,)
    shift_left: Ints  # (T,) for the T steps of a day
    calendar: Ints
    outlook: Floats  # As `outlook` returns these two
    outlook_index: Ints
    losses: Floats  # (kinds of day, T, fills) the guide's
    offsets: Ints  # (S + 1,) where each station's fills start
    plateaus: Ints  # (kinds of day, T, S, 2) the LOW and HIGH ends of the best range of fills
    kinds: Ints  # (days + 1,) each day's
    capacity: int
    step_minutes: int
    slack: int  # The minutes that handling leaves unused, as it is rounded up to whole steps
    minutes_per_bike: float
    road_factor: float
    km_cost: float  # In events
    depot: int
    chargers: Bools  # (S,)
    batteries: int  # A truck's whole stock, or 0 without e-bikes
    swap_minutes: float


def brief(forecast: Scenario, guide: Guide) -> Briefing:
    weeks = sliding_window_view(forecast.calendar, 7)
    _, days, kinds = np.unique(weeks, axis=0, return_index=True, return_inverse=True)
    offsets = read_only(np.r_[0, np.cumsum(forecast.city.docks + 1)])
    shape = forecast.steps_per_day, int(offsets[-1])
    losses = _losses(guide, days.tolist(), shape)
    ahead, outlook_index = outlook(forecast)
    briefing = Briefing(
        docks=forecast.city.docks,
        xy=forecast.city.xy,
        truck_steps=forecast.truck_steps,
        steps_home=forecast.steps_home,
        shift_left=forecast.shift_left,
        calendar=forecast.calendar,
        outlook=ahead,
        outlook_index=outlook_index,
        losses=losses,
        offsets=offsets,
        plateaus=np.array([_plateaus(day, offsets) for day in losses]),
        kinds=kinds.ravel(),
        capacity=forecast.truck_capacity,
        step_minutes=int(forecast.step_minutes),
        slack=-forecast.handling_minutes % forecast.step_minutes,
        minutes_per_bike=forecast.minutes_per_bike,
        road_factor=forecast.road_factor,
        km_cost=forecast.truck_km_cost / forecast.event_cost,
        depot=forecast.depot_station,
        chargers=forecast.chargers,
        batteries=forecast.truck_batteries * forecast.has_ebikes,
        swap_minutes=forecast.swap_minutes,
    )
    return Briefing._make(map(read_only, briefing))


def _losses(guide: Guide, days: list[int], shape: tuple[int, int]) -> Floats:
    losses = np.empty((len(days), *shape), np.float32)
    for out, day in zip(losses, days, strict=True):
        table = guide.on(day)
        if np.shape(table) != shape:
            raise InputError(f"the guide's table has shape {np.shape(table)}, not {shape}")
        out[:] = table
    if not np.isfinite(losses).all():
        raise InputError("the guide's table holds a loss that is not finite")
    return read_only(losses)


def _plateaus(losses: Floats, offsets: Ints) -> Ints:
    low, high = np.zeros((2, len(losses), len(offsets) - 1))
    find_plateau(Utility(low, high, losses, offsets), _FLAT)
    return np.stack([low, high], axis=-1).astype(np.int16)
