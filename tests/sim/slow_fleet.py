"""The electric world as docs/electric.md tells it, with an object for each bike.

It shares with the simulator only the replayed trips, the customers' random draws and the charges
at the start.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from bikeshare_env.sim import draws, hiring
from bikeshare_env.sim.electric.rules import FULL


def derive(key, *places):
    for place in places:
        key = np.uint64(draws.derive(key, place))
    return key


def chance(key, *places):
    return draws.uniform(derive(key, *places))


@dataclass(eq=False)
class Bike:
    charge: int | None  # None for a classic bike
    faulty: bool = False

    @property
    def electric(self):
        return self.charge is not None


@dataclass
class Rider:
    bike: Bike
    cost: float
    breaks: bool
    heading: int
    km: float  # Of the leg that she is on
    seen: list = field(default_factory=list)
    turned_away: bool = False


@dataclass
class Truck:
    station: int
    batteries: int
    steps: int = 0
    arriving: bool = False
    bikes: list = field(default_factory=list)


def best(bikes):
    return max(bikes, key=lambda bike: bike.charge or 0)


class SlowFleet:
    def __init__(self, env):
        self.s = s = env.scenario
        state, starts = env.simulator.state, env.simulator.tables.electric.racks
        self.key = state.world["key"][0]
        self.docked = []
        for station in range(s.stations):
            sound, faulty = (
                state.charges[0, starts[rack] :][: state.racked[0, rack]].tolist()
                for rack in (station, s.stations + s.trucks + station)
            )
            broken = s.initial_broken[station]
            faulty += [None] * (broken - len(faulty))
            sound += [None] * (s.initial_fill[station] - broken - len(sound))
            self.docked.append([*map(Bike, sound), *(Bike(charge, True) for charge in faulty)])
        self.trucks = [Truck(s.depot_station, s.truck_batteries) for _ in range(s.trucks)]
        self.due = defaultdict(list)
        self.minute = 0

    def under(self, bike, share):
        return bike.electric and bike.charge < round(share * FULL)

    def for_hire(self, bikes, electric):
        usable = [b for b in bikes if not b.faulty and not self.under(b, self.s.flat_charge)]
        return [bike for bike in usable if bike.electric == electric]

    def room(self, station):
        return self.s.city.docks[station] - len(self.docked[station])

    def km(self, one, other):
        return math.dist(self.s.city.xy[one], self.s.city.xy[other])

    def step(self, action):
        s, trips = self.s, self.s.city.held_out
        self.counts = Counter()
        if left := s.shift_left[self.minute // s.step_minutes]:
            for r, truck in enumerate(self.trucks):
                order = {k[6:]: part[r] for k, part in action.items() if k.startswith("truck_")}
                self.drive(truck, order, left)
        for _ in range(s.step_minutes):
            for rider in reversed(self.due.pop(self.minute, [])):
                self.arrive(rider, action)
            for trip in np.flatnonzero(trips.minute == self.minute):
                self.hire(trip)
            self.minute += 1
        gain = round(FULL * s.step_minutes / 60 / s.charge_hours)
        for station in np.flatnonzero(s.chargers):
            for bike in self.docked[station]:
                if bike.electric and not bike.faulty:
                    bike.charge = min(bike.charge + gain, FULL)
        return self.counts

    def hire(self, trip):
        s, trips = self.s, self.s.city.held_out
        customer = derive(self.key, self.minute, trip)
        wish = trips.electric[trip] == 1
        if trips.electric[trip] < 0:
            wish = chance(customer, hiring.TASTE) < s.ebike_taste
        wish = bool(wish) or s.ebike_share == 1
        firm = chance(customer, hiring.TASTE, 0) < [s.classic_only_share, s.ebike_only_share][wish]
        origin, there = trips.origin[trip], trips.destination[trip]
        bikes = self.for_hire(self.docked[origin], wish)
        if not bikes and not firm:
            bikes = self.for_hire(self.docked[origin], not wish)
        self.counts["customers"] += 1
        if not bikes:
            self.counts["empty_events"] += 1
            return
        bike = best(bikes)
        self.docked[origin].remove(bike)
        self.counts["ebike_rides"] += bike.electric
        self.counts["settled"] += bike.electric != wish
        minutes = trips.ride_minutes[trip]
        km = self.km(origin, there) if origin != there else minutes * s.city.speed
        cost = np.float32(s.max_cost_per_km * chance(customer, hiring.COST))
        breaks = chance(customer, hiring.FAULT) < s.fault_chance
        self.due[self.minute + minutes].append(Rider(bike, cost, breaks, there, km))

    def arrive(self, rider, action):
        s, here, bike = self.s, rider.heading, rider.bike
        if bike.electric:
            bike.charge = max(bike.charge - round(rider.km * FULL * s.drain_per_km), 0)
        full = self.room(here) == 0
        self.counts["full_events"] += full and not rider.turned_away
        rider.turned_away |= full
        near, far = s.neighbour_stations[here], s.effective_km[here].astype(np.float32)
        if not rider.seen:
            prices = action["prices"][here]
            if self.under(bike, s.low_charge) and "low_bonus" in action:
                prices = (prices + action["low_bonus"][here]).clip(0, s.max_price)
            worth = prices.astype(float) - rider.cost * far
            if full or worth.max() > 0:
                self.counts["payouts"] += float(prices[worth.argmax()])
                return self.ride_on(rider, near[worth.argmax()])
        elif full:
            by_distance = near[far.argsort(kind="stable")]
            if set(near) <= set(rider.seen):
                rider.seen = []
            return self.ride_on(rider, next(one for one in by_distance if one not in rider.seen))
        bike.faulty = rider.breaks
        self.docked[here].append(bike)

    def ride_on(self, rider, there):
        rider.seen.append(rider.heading)
        rider.km, rider.heading = self.km(rider.heading, there), there
        factor = self.s.ebike_time_factor if rider.bike.electric else 1
        self.due[self.minute + max(round(rider.km / self.s.city.speed * factor), 1)].append(rider)

    def drive(self, truck, order, left):
        s, here = self.s, truck.station
        if truck.steps == 0:
            there = here if order["target"] == s.stations else order["target"]
            kinds = order.get("ebike_unload", 0) not in (0, s.truck_capacity + 1)
            asked = order["unload"] or kinds or order.get("swaps", 0) > 0
            longer = 0
            if truck.arriving or there != here or asked:
                slack = -s.handling_minutes % s.step_minutes
                spare = slack + (left - max(s.steps_home[here], 1)) * s.step_minutes
                used = self.work(truck, order, spare)
                longer = max(math.ceil((used - slack) / s.step_minutes), 0)
            steps = np.where(np.arange(s.stations) == here, 1, s.truck_steps[here]) + longer
            if steps[there] + s.steps_home[there] > left:
                there = s.depot_station
            truck.station, truck.steps, truck.arriving = there, steps[there], there != here
        truck.steps -= 1
        if truck.steps == 0 and truck.station == s.depot_station:
            truck.batteries = s.truck_batteries

    def work(self, truck, order, spare):
        """Return the minutes that it took."""
        s, docked, used = self.s, self.docked[truck.station], 0
        faulty = [bike for bike in docked if bike.faulty]
        for bike in sorted(faulty, key=lambda bike: (bike.electric, -(bike.charge or 0))):
            if used + s.minutes_per_bike <= spare:
                bike.faulty = False
                used += s.minutes_per_bike
        sound = sorted((b for b in docked if b.electric and not b.faulty), key=lambda b: b.charge)
        due = [bike for bike in sound if self.under(bike, s.low_charge)]
        for bike in due if order.get("swaps", -1) < 0 else sound[: order["swaps"]]:
            if truck.batteries and used + s.swap_minutes <= spare:
                bike.charge = FULL
                truck.batteries -= 1
                self.counts["swaps"] += 1
                used += s.swap_minutes
        wanted = self.by_kind(truck, order, (spare - used) // s.minutes_per_bike)
        while used + s.minutes_per_bike <= spare:
            if not any(self.move_one(truck, wanted, electric) for electric in (True, False)):
                break
            used += s.minutes_per_bike
        return used

    def by_kind(self, truck, order, in_time):
        s, unload = self.s, order["unload"]
        ebikes = order.get("ebike_unload", s.truck_capacity + 1)
        if ebikes == s.truck_capacity + 1:
            source = truck.bikes if unload > 0 else self.docked[truck.station]
            room = self.room(truck.station) if unload > 0 else s.truck_capacity - len(truck.bikes)
            classic, electric = (len(self.for_hire(source, kind)) for kind in (False, True))
            count = min(abs(unload), classic + electric, room, in_time)
            ebikes = np.sign(unload) * int(count * electric / max(classic + electric, 1) + 0.5)
            unload = np.sign(unload) * count
        return {True: ebikes, False: unload - ebikes}

    def move_one(self, truck, wanted, electric):
        source, goal = truck.bikes, self.docked[truck.station]
        room = self.room(truck.station)
        if wanted[electric] < 0:
            source, goal, room = goal, source, self.s.truck_capacity - len(truck.bikes)
        bikes = self.for_hire(source, electric)
        if not (wanted[electric] and room and bikes):
            return False
        source.remove(best(bikes))
        goal.append(best(bikes))
        wanted[electric] -= np.sign(wanted[electric])
        return True

    def observe(self):
        s = self.s
        edges = [s.flat_charge, s.low_charge, (s.low_charge + 1) / 2]
        classic, ebikes = (
            np.array([len(self.for_hire(bikes, kind)) for bikes in self.docked])
            for kind in (False, True)
        )
        charge = np.zeros((s.stations, 4))
        for station, bikes in enumerate(self.docked):
            for bike in bikes:
                if bike.electric and not bike.faulty:
                    charge[station, sum(not self.under(bike, edge) for edge in edges)] += 1
        ridden = [rider.bike for riders in self.due.values() for rider in riders]
        return {
            "fill": classic + ebikes,
            "ebikes": ebikes,
            "out_of_service": [len(bikes) for bikes in self.docked] - classic - ebikes,
            "charge": charge,
            "faulty_ebikes": [sum(b.faulty and b.electric for b in one) for one in self.docked],
            "riding": len(ridden),
            "riding_ebikes": sum(bike.electric for bike in ridden),
            "truck_station": [truck.station for truck in self.trucks],
            "truck_steps": [truck.steps for truck in self.trucks],
            "truck_load": [len(truck.bikes) for truck in self.trucks],
            "truck_ebikes": [sum(b.electric for b in truck.bikes) for truck in self.trucks],
            "truck_batteries": [truck.batteries for truck in self.trucks],
        }
