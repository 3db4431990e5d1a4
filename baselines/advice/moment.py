"""One call's observation, from the feed, the trucks and what is remembered."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.advice.ebikes import electric_keys
from bikeshare_env.baselines.advice.feed import Feed
from bikeshare_env.baselines.advice.memory import Memory, digest
from bikeshare_env.baselines.advice.offers import Offer
from bikeshare_env.baselines.advice.orders import Order, clock_of, standing_of
from bikeshare_env.baselines.advice.system import System
from bikeshare_env.baselines.advice.traffic import forecast_traffic, inferred_traffic, whole_counts
from bikeshare_env.baselines.advice.trucks import Truck
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.forecaster import LONGEST_GAP
from bikeshare_env.policies.plans import PlannedStop
from bikeshare_env.sim.observed.partial import as_observation


def monday_before(day: date) -> date:
    return day - timedelta(day.weekday())


class Moment:
    """Attributes:
    clock: the minutes from `monday` to the start of the feed's step, on the local clock.
    standings: each truck's.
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
        orders = self._orders(memory) if memory else {}
        self.standings = [
            standing_of(truck, orders.get(truck.name), system, self.clock) for truck in trucks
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
        values: Observation = {
            "day": day,
            "minute": minute,
            "fill": fill.clip(0, room),
            "payouts_today": self.paid,
            "riding": self._riding(),
            "truck_load": [one.load for one in self.standings],
            "truck_station": [one.station for one in self.standings],
            "truck_steps": [one.steps(scenario) for one in self.standings],
            "out_of_service": self.system.out_of_service,
            "rentals": rentals,
            "returns": returns,
        }
        if scenario.has_ebikes:
            values |= electric_keys(self.system, self.trucks, values)
        return as_observation(scenario, values)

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
        """It is counted from the feed's time, since the clocks may change in between."""
        now, step = self.feed.time, self.system.scenario.step_minutes
        into_step = timedelta(minutes=now.minute % step, seconds=now.second)
        ahead = max(timedelta(minutes=clock_of(stop) - self.clock) - into_step, timedelta())
        return (now.astimezone(UTC) + ahead).astimezone(now.tzinfo)

    def _orders(self, memory: Memory) -> dict[str, Order]:
        """The last ones, on today's clock. Outside the shift only those to go home are left."""
        scenario, now = self.system.scenario, self.feed.time
        change = now.replace(tzinfo=memory.time.tzinfo) - now  # Of the clocks, since then
        minutes = change // timedelta(minutes=1)
        on_shift = scenario.shift_left[self.clock % DAY_MINUTES // scenario.step_minutes]
        orders = {}
        for name, order in memory.orders.items():
            stops = [stop._replace(minute=stop.minute + minutes) for stop in order.stops]
            if on_shift or [stop.station for stop in stops] == [scenario.depot_station]:
                orders[name] = order._replace(stops=stops)
        return orders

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
