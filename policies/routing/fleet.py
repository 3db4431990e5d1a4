"""Routes for several trucks, planned in turn, with the collision rule (section 4.3)."""

from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

from bikeshare_env.policies.routing.network import Network, add_move, greedy_unload
from bikeshare_env.policies.routing.search import Tree, best_route


class Stop(NamedTuple):
    station: int
    step: int
    unload: int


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

    def append(self, stop: Stop) -> None:
        self.stops.append(stop)
        add_move(self.network, *stop)
        self._count(stop, 1)

    def pop(self) -> Stop:
        stop = self.stops.pop()
        add_move(self.network, stop.station, stop.step, -stop.unload)
        self._count(stop, -1)
        return stop

    def _count(self, stop: Stop, calls: int) -> None:
        if len(self.network.calls):
            self.network.calls[stop.station] += calls

    def make_firm(self) -> None:
        self.firm = len(self.stops)
        for station, step, _ in self.stops:
            self.network.claimed[station] = max(self.network.claimed[station], step)


def start_route(network: Network, station: int, step: int, load: int) -> Route:
    """A route of the one stop that a truck is bound for, so that others plan around it."""
    route = Route(network, load, [])
    if step < network.shift_end:
        route.append(Stop(station, step, int(greedy_unload(network, station, step, load))))
        route.make_firm()
    return route


def extend_routes(routes: list[Route], tree: Tree) -> None:
    """Search for the truck whose route ends soonest, until every route is long enough.

    If it would reach a station before another truck, whose plan was made without knowing, the
    other loses its last search and this one keeps only its first new stop. That stop is then
    firm, so the loop ends.
    """
    waiting = sorted((one.stops[-1].step, r) for r, one in enumerate(routes) if one.stops)
    loose = set[int]()  # The routes with stops that a collision can remove
    while waiting:
        route = routes[own := heappop(waiting)[1]]
        station, step, _ = route.pop()
        load = route.load - sum(stop.unload for stop in route.stops)
        *found, rate = best_route(route.network, tree, station, step, load)
        stops = [Stop(*stop) for stop in zip(*(part.tolist() for part in found), strict=True)]
        if rate <= tree.least_rate * (len(stops) > 1):  # Nothing is worth the drive.
            stops = [Stop(station, step, 0)]
        spoilt = [r for r in loose if _collides(stops[1:], routes[r])] if stops[1:] else []
        for r in spoilt:
            while len(routes[r].stops) > routes[r].firm:
                routes[r].pop()
            loose.remove(r)
            heappush(waiting, (routes[r].stops[-1].step, r))
        for stop in stops[:2] if spoilt else stops:
            route.append(stop)
        if spoilt:
            route.make_firm()
            duration = route.stops[-1].step - route.stops[0].step
            if len(route.stops) < tree.stops or duration < tree.steps:
                heappush(waiting, (route.stops[-1].step, own))
        elif stops[1:]:
            loose.add(own)


def _collides(stops: list[Stop], other: Route) -> bool:
    return any(
        ours.station == theirs.station and ours.step < theirs.step
        for theirs in other.stops[other.firm :]
        for ours in stops
    )
