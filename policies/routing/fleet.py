"""Routes for several trucks, planned in turn, with the collision rule (section 4.3)."""

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.policies.routing.dispatcher import Stop, Truck
from bikeshare_env.policies.routing.network import Network, add_bound_stops, add_stop, add_stops
from bikeshare_env.policies.routing.search import Tree, best_route


@dataclass
class Route:
    """One truck's stops, which are entered in the network for as long as they are here.

    Attributes:
        load: bikes on the truck before its first stop.
        firm: how many stops no collision can remove.
    """

    network: Network
    load: int
    stops: list[Stop]
    firm: int = 0

    def extend(self, stations: Ints, steps: Ints, unloads: Ints) -> None:
        self.stops += map(Stop, stations.tolist(), steps.tolist(), unloads.tolist())
        add_stops(self.network, stations, steps, unloads)

    def pop(self) -> Stop:
        add_stop(self.network, *self.stops[-1], -1)
        return self.stops.pop()

    def make_firm(self) -> None:
        self.firm = len(self.stops)
        for station, step, _ in self.stops:
            self.network.claimed[station] = max(self.network.claimed[station], step)


def start_routes(network: Network, trucks: list[Truck]) -> list[Route]:
    """Routes of the one stop that each truck is bound for, so that others plan around it."""
    unloads = np.zeros(len(trucks), np.int64)
    add_bound_stops(network, np.array([tuple(truck) for truck in trucks]), unloads)
    routes = []
    for (station, step, load), unload in zip(trucks, unloads.tolist(), strict=True):
        stops = [Stop(station, step, unload)] if step < network.shift_end else []
        routes.append(Route(network, load, stops, firm=1))
    return routes


def extend_routes(routes: list[Route], tree: Tree) -> None:
    """Search for the truck whose route ends soonest, until every route is long enough.

    If it would reach a station before another truck, whose plan was made without knowing, the
    other loses its last search and this one keeps only its first new stop. That stop is then
    firm, so the loop ends.
    """
    waiting = sorted((one.stops[-1].step, r) for r, one in enumerate(routes) if one.stops)
    loose = set[int]()  # The routes with stops that a collision can remove
    while waiting:
        _, own = heappop(waiting)
        route = routes[own]
        station, step, _ = route.pop()
        load = route.load - sum(stop.unload for stop in route.stops)
        stations, steps, unloads, rate = best_route(route.network, tree, station, step, load)
        size = len(stations)
        driving = tree.least_rate if size > 1 else 0.0
        if rate <= driving and not tree.onward:  # Nothing is worth the drive.
            size = 1
            unloads[0] = 0
        spoilt = [r for r in loose if _collides(stations[1:size], steps[1:size], routes[r])]
        for r in spoilt:
            while len(routes[r].stops) > routes[r].firm:
                routes[r].pop()
            loose.remove(r)
            heappush(waiting, (routes[r].stops[-1].step, r))
        if spoilt:
            size = 2  # Where it is, and its first new stop.
        route.extend(stations[:size], steps[:size], unloads[:size])
        if spoilt:
            route.make_firm()
            duration = route.stops[-1].step - route.stops[0].step
            if len(route.stops) < tree.stops or duration < tree.steps:
                heappush(waiting, (route.stops[-1].step, own))
        elif size > 1:
            loose.add(own)


def _collides(stations: Ints, steps: Ints, other: Route) -> bool:
    return any(
        station == theirs.station and step < theirs.step
        for station, step in zip(stations.tolist(), steps.tolist(), strict=True)
        for theirs in other.stops[other.firm :]
    )
