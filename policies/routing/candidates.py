"""The promising next stops from a node of the route tree (section 4.2)."""

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.policies.routing.network import Network, greedy_unload, is_open, loss


@lean_kernel
def next_stops(
    network: Network, here: int, step: int, load: int, depot_cap: int, stops: Ints, rates: Floats
) -> int:
    """Write the candidates into `stops` (K + 2,), best first, and return how many there are.

    They are the K stations whose greedy action gains most for the time, then the best stations
    to store and to pick up bikes, unless already among them. `rates` (K,) is working space.
    """
    utility, count = network.utility, 0
    store = pick = -1
    store_rate = pick_rate = 0.0
    for there in range(len(network.docks)):
        steps = network.steps[here, there]
        arrival = step + steps
        if there == here or not is_open(network, there, arrival):
            continue
        fill = network.fill[arrival, there]
        bikes = greedy_unload(network, there, arrival, load)
        if bikes != 0:
            gain = loss(utility, there, arrival, fill) - loss(utility, there, arrival, fill + bikes)
            count = _insert(stops, rates, count, there, gain / steps)
        room = min(depot_cap, utility.high[arrival, there] - fill)
        spare = min(depot_cap, fill - utility.low[arrival, there])
        if room > store_rate * steps:
            store, store_rate = there, room / steps
        if spare > pick_rate * steps:
            pick, pick_rate = there, spare / steps
    count = _append(stops, count, store)
    return _append(stops, count, pick)


@inner_kernel
def _insert(stops: Ints, rates: Floats, count: int, station: int, rate: float) -> int:
    """Keep the best `len(rates)` stations, in order."""
    if count == len(rates) and rate <= rates[count - 1]:
        return count
    place = min(count, len(rates) - 1)
    while place and rates[place - 1] < rate:
        stops[place], rates[place] = stops[place - 1], rates[place - 1]
        place -= 1
    stops[place], rates[place] = station, rate
    return min(count + 1, len(rates))


@inner_kernel
def _append(stops: Ints, count: int, station: int) -> int:
    for place in range(count):
        if stops[place] == station:
            return count
    stops[count] = station
    return count + (station >= 0)
