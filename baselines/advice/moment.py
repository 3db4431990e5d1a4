"""One call's observation, from the feed, the trucks and what is remembered."""

from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.advice.feed import Feed
from bikeshare_env.baselines.advice.memory import Memory, digest
from bikeshare_env.baselines.advice.offers import Offer
from bikeshare_env.baselines.advice.orders import Order, standing_of
from bikeshare_env.baselines.advice.system import System
from bikeshare_env.baselines.advice.traffic import forecast_traffic, inferred_traffic, whole_counts
from bikeshare_env.baselines.advice.trucks import Truck
from bikeshare_env.city.climate import HIGHEST, LOWEST
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.forecaster import LONGEST_GAP
from bikeshare_env.policies.plans import PlannedStop
from bikeshare_env.sim.observation import observed_keys


def monday_before(day: date) -> date:
    return day - timedelta(day.weekday())


class Moment:
    """Attributes:
    clock: the minutes from `monday` to the start of the feed's step, on the local clock.
    orders, standings: each truck's last order, and what follows from it.
    traffic: (steps an hour, 2, S) rentals and returns.
    paid: the pounds that offers are expected to have cost today.
    """

    def __init__(
        self, system: System, feed: Feed, trucks: list[Truck], memory: Memory | None
    ) -> None:
        self.system, self.feed, self.trucks = system, feed, trucks
        self.monday = memory.monday if memory else monday_before(feed.time.date())
        day, minute = (feed.time.date() - self.monday).days, 60 * feed.time.hour + feed.time.minute
        minute -= minute % system.scenario.step_minutes
        self.clock = day * DAY_MINUTES + minute
        on_shift = system.scenario.shift_left[minute // system.scenario.step_minutes]
        known = memory.orders if memory and on_shift else {}
        self.orders: list[Order | None] = [known.get(truck.name) for truck in trucks]
        self.standings = [
            standing_of(truck, order, system, self.clock)
            for truck, order in zip(trucks, self.orders, strict=True)
        ]
        self.docked = feed.bikes + feed.broken
        self.traffic = self._traffic(memory)
        self.paid = 0.0
        if memory and memory.clock // DAY_MINUTES == day:
            self.paid = memory.paid + memory.paying * max(self.clock - memory.clock, 0)

    def observation(self) -> Observation:
        """As `BikeShare-v0` gives it. The weather is the usual one."""
        scenario = self.system.scenario
        day, minute = divmod(self.clock, DAY_MINUTES)
        fill = self.system.fill.copy()
        for standing in self.standings:
            if standing.first:
                fill[standing.first.station] += standing.first.unload
        room = scenario.city.docks - self.system.out_of_service
        rentals, returns = whole_counts(self.traffic)
        weather = np.clip(scenario.climate.centre, LOWEST, HIGHEST)
        values = {
            "day": day,
            "day_type": scenario.calendar[day],
            "minute": minute,
            "fill": fill.clip(0, room),
            "payouts_today": self.paid,
            "riding": self._riding(),
            "truck_load": [one.load for one in self.standings],
            "truck_station": [one.station for one in self.standings],
            "truck_steps": [one.steps for one in self.standings],
            "out_of_service": self.system.out_of_service,
            "rentals": rentals,
            "returns": returns,
            "weather": weather,
            "weather_forecast": [weather, weather],
        }
        keys = observed_keys(scenario)
        seen: Observation = {key.name: np.array(values[key.name], key.dtype) for key in keys}
        return seen | {name: int(seen[name]) for name in ("day", "day_type", "minute")}

    def as_memory(
        self, setup: str, orders: dict[str, Order], offers: list[Offer], policy: Any
    ) -> Memory:
        docked = zip(self.docked.tolist(), self.feed.usable, strict=True)
        return Memory(
            stations=digest(self.system.scenario.city.ids.tolist()),
            setup=setup,
            time=self.feed.time,
            monday=self.monday,
            clock=self.clock,
            orders=orders,
            docked=[bikes if usable else None for bikes, usable in docked],
            traffic=self.traffic.round(4).tolist(),
            paid=self.paid,
            paying=sum(offer.price * offer.riders for offer in offers) / 60,
            policy=policy,
        )

    def time_of(self, stop: PlannedStop) -> datetime:
        midnight = datetime.combine(self.monday, time(), self.feed.time.tzinfo)
        return max(midnight + timedelta(days=stop.day, minutes=stop.minute), self.feed.time)

    def _riding(self) -> int:
        """No feed says, so it is the rentals of a usual ride's length."""
        minutes = self.system.scenario.city.ride_minutes.data
        usual = np.median(minutes) if len(minutes) else 15
        return round(float(self.traffic[:, 0].sum() * usual) / 60)

    def _traffic(self, memory: Memory | None) -> Floats:
        scenario, fill = self.system.scenario, self.feed.bikes
        hour = forecast_traffic(scenario, self.clock, 60, fill)
        if memory is None or not 0 <= (minutes := self.clock - memory.clock) <= LONGEST_GAP:
            return hour
        before = np.array(memory.docked, float)
        known = self.feed.usable & ~np.isnan(before)
        for order in memory.orders.values():  # A truck may have made the change.
            known[[stop.station for stop in order.stops[:1]]] = False
            known[[order.station] if order.unload else []] = False
        change = np.where(known, self.docked - before, 0).astype(int)
        traffic = np.array(memory.traffic)
        if not minutes:  # A second call within one step adds to it.
            traffic[-1] += np.maximum([-change, change], 0)
            return traffic
        new = inferred_traffic(forecast_traffic(scenario, self.clock, minutes, fill), change, known)
        return np.concatenate([traffic, new])[-len(hour) :]
