"""What a bike of each kind is worth to a station.

The expected events with c classic bikes and e e-bikes are taken as a sum of three curves.
V(c + e) has the full events, and the customers who would take any bike. Each kind's own V has the
customers who refuse the other.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.jit import by_reference, index, inner_kernel, lean_kernel
from bikeshare_env.policies.value.electric.settings import KindSettings
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.pricer import marginal
from bikeshare_env.policies.value.relief import Later
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import FLAT, LOW

KINDS = 2
CLASSIC, EBIKE = range(KINDS)

_FOUND = 0.92  # E-bikes' share of the rides, over their share of the customers
_DISCOUNT_HOURS = 24.0
_LATER = Later(attracted=0.1)  # Trucks give no relief: they too are short of the scarce kind.
_USUAL_NEED = 0.1  # The share of e-bikes that are flat or low in a fleet that is kept up


@by_reference
class Curves(NamedTuple):
    """Each curve is (steps, fills), as in `ValueTable.on`, from the present step on."""

    either: Floats
    own: tuple[Floats, Floats]  # By kind
    offsets: Ints
    any_weight: float  # On the empty events of `either`
    kind_weights: tuple[float, float]


class Kinds:
    """Each kind's own V, allowing for later offers at `worth` pounds an event.

    Attributes:
        wanted, ridden: (2,) each kind's share of the customers, and of the riders who arrive.
        scarcity: (2,) its customers for each of its bikes, over those of the scarcer kind.
    """

    def __init__(self, scenario: Scenario, settings: KindSettings, worth: float) -> None:
        mixed = scenario.ebike_share < 1
        taste, found = (scenario.ebike_taste, _FOUND) if mixed else (1.0, 1.0)
        self.wanted = np.array([1 - taste, taste])
        self.ridden = np.array([1 - taste * found, taste * found])
        demand = self.wanted / np.maximum([1 - scenario.ebike_share, scenario.ebike_share], 1e-9)
        self.scarcity = demand / demand.max()
        firm = np.array([scenario.classic_only_share, scenario.ebike_only_share]) * mixed
        flexible = float(1 - firm @ self.wanted)
        self._any_weight = min(flexible * settings.any_weight, 1.0)
        self._kind_weights = tuple((firm * settings.kind_weight).tolist())
        self._tables = [
            _kind_table(scenario, ridden, wanted, worth * ridden * refuses) if refuses else None
            for ridden, wanted, refuses in zip(self.ridden, self.wanted, firm, strict=True)
        ]

    def curves(self, either: Floats, offsets: Ints, day: int, step: int, level: float) -> Curves:
        """Join some steps of V itself. It also stands in for a curve that has no weight."""
        steps = slice(step, step + len(either))
        classic, ebikes = (own.on(day, level)[steps] if own else either for own in self._tables)
        return Curves(either, (classic, ebikes), offsets, self._any_weight, self._kind_weights)


class _KindTable(ValueTable):
    """V for a kind that has these shares of the arrivals and of the customers."""

    def __init__(self, scenario: Scenario, ridden: float, wanted: float, worth: float) -> None:
        super().__init__(scenario, _DISCOUNT_HOURS, days_ahead=1, worth=worth, later=_LATER)
        self._ridden, self._wanted = ridden, wanted

    def _rates(self, day_type: int, level: float) -> tuple[Floats, Floats]:
        arrivals, departures = super()._rates(day_type, level)
        return arrivals * self._ridden, departures * self._wanted


_kind_table = lru_cache(maxsize=KINDS)(_KindTable)


def stock_of(observation: Observation) -> Ints:
    """(2, S) the bikes of each kind that can be hired."""
    ebikes = observation["ebikes"]
    return np.array([observation["fill"] - ebikes, ebikes], np.int64)


def blocked_docks(observation: Observation) -> Ints:
    """(S,) the bikes out of service. Without `operator_view`, only the e-bikes are seen."""
    ebikes = observation["charge"][:, FLAT] + observation["faulty_ebikes"]
    return np.asarray(observation.get("out_of_service", ebikes))


def need_of_charge(bands: Ints) -> float:
    """How scarce charge is, given (4,) e-bikes by band. It is 1 in a fleet that is kept up."""
    return float((bands[FLAT] + bands[LOW]) / max(bands.sum(), 1) / _USUAL_NEED)


def bike_costs(curves: Curves, stock: Floats, blocked: Ints) -> Floats:
    """(2, S) the events that one more bike of each kind would add now.

    Args:
        stock: (2, S) as `stock_of`, but it need not be whole.
        blocked: (S,) docks that hold a bike which is out of service.
    """
    costs = np.empty(stock.shape)
    _set_bike_costs(curves, stock, blocked.astype(float), costs)
    return costs


@lean_kernel
def _set_bike_costs(curves: Curves, stock: Floats, blocked: Floats, costs: Floats) -> None:
    either, offsets = curves.either[0], curves.offsets
    for station in range(len(blocked)):
        fill = stock[CLASSIC, station] + stock[EBIKE, station]
        full = max(marginal(either, offsets, station, fill + blocked[station]), 0.0)
        any_bike = curves.any_weight * min(marginal(either, offsets, station, fill), 0.0)
        for kind in range(KINDS):
            own = marginal(curves.own[kind][0], offsets, station, stock[kind, station])
            costs[kind, station] = full + any_bike + curves.kind_weights[kind] * min(own, 0.0)


@inner_kernel
def dock_cost(curves: Curves, step: int, station: int, docked: int) -> float:
    """The full events that one more bike adds, whether or not it can be hired."""
    return max(_slope(curves.either, curves.offsets, step, station, docked), 0.0)


@inner_kernel
def hire_gain(curves: Curves, step: int, station: int, kind: int, own: int, fill: int) -> float:
    """The empty events that one more bike saves, where `own` of the `fill` are of its kind."""
    any_bike = min(_slope(curves.either, curves.offsets, step, station, fill), 0.0)
    this_kind = min(_slope(curves.own[kind], curves.offsets, step, station, own), 0.0)
    return -curves.any_weight * any_bike - curves.kind_weights[kind] * this_kind


@inner_kernel
def _slope(events: Floats, offsets: Ints, step: int, station: int, fill: int) -> float:
    """The last step stands for any later one."""
    row = index(min(step, len(events) - 1))
    column = min(offsets[index(station)] + fill, offsets[index(station + 1)] - 2)
    return float(events[row, index(column + 1)] - events[row, index(column)])
