"""Advice as JSON and as text."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from bikeshare_env.baselines.advice.offers import Bonus, Offer
from bikeshare_env.baselines.advice.system import System
from bikeshare_env.city import City
from bikeshare_env.wording import count, printable, short, text_table

_OFFERS_PRINTED = 20


class Call(NamedTuple):
    """A truck's stop at a station's index. A negative `unload` is bikes to load.

    `ebikes` are those of them that are electric, and `swaps` are batteries to change first.
    """

    station: int
    arrives: datetime
    unload: int
    ebikes: int = 0
    swaps: int = 0


class Route(NamedTuple):
    """A truck's coming stops, from the station that it is at or near."""

    truck: str
    start: int
    load: int
    stops: list[Call]


@dataclass(frozen=True)
class Advice:
    """What `advise` gives. Print it, or take `to_dict()` for stations by id and name.

    Attributes:
        time: the feed's, in the city's zone.
        offers: the one that is expected to pay out most comes first.
        bonuses: for riders on low e-bikes.
    """

    time: datetime
    policy: str
    trucks: list[Route]
    offers: list[Offer]
    warnings: list[str]
    system: System
    bonuses: list[Bonus] = field(default_factory=list)

    @property
    def city(self) -> City:
        return self.system.scenario.city

    def to_dict(self) -> dict[str, Any]:
        ids, names = self.city.ids.tolist(), self.city.names.tolist()
        electric = self.system.scenario.has_ebikes

        def stop(call: Call) -> dict[str, Any]:
            place = {"station": ids[call.station], "name": names[call.station]}
            work = {"arrives": call.arrives.isoformat(), "unload": call.unload}
            return place | work | ({"ebikes": call.ebikes, "swaps": call.swaps} if electric else {})

        bonuses = [
            {"from": ids[origin], "to": ids[destination], "bonus": bonus}
            for origin, destination, bonus in self.bonuses
        ]
        return {
            "format_version": 1,
            "time": self.time.isoformat(),
            "policy": self.policy,
            "warnings": self.warnings,
            "trucks": [{"truck": r.truck, "stops": [*map(stop, r.stops)]} for r in self.trucks],
            "offers": [
                {"from": ids[one.origin], "to": ids[one.destination], "price": one.price}
                for one in self.offers
            ],
            **({"bonuses": bonuses} if electric else {}),
        }

    @property
    def title(self) -> str:
        return f"Advice of {self.policy} for {self.city.name}, {self.time:%A %d %B %Y at %H:%M %Z}"

    def stop_table(self, route: Route) -> tuple[list[str], list[list[str]]]:
        electric, rows = self.system.scenario.has_ebikes, []
        for station, arrives, unload, ebikes, swaps in route.stops:
            kinds = [str(swaps), _work(ebikes), _work(unload - ebikes)]
            work = kinds if electric else [_work(unload)]
            rows.append([short(self.city.names[station], 60), f"{arrives:%H:%M}", *work])
        header = ["batteries to swap", "e-bikes", "classic bikes"] if electric else ["bikes"]
        return ["station", "arrives", *header], rows

    def offer_table(self) -> tuple[list[str], list[list[str]]]:
        names = self.city.names
        rows = [
            [short(names[origin]), short(names[destination]), f"{price:.2f}", f"{riders:.1f}"]
            for origin, destination, price, riders in self.offers
        ]
        return ["from", "to", "offer", "riders an hour"], rows

    def bonus_table(self) -> tuple[list[str], list[list[str]]]:
        names = self.city.names
        rows = [
            [short(names[origin]), short(names[destination]), f"{bonus:+.2f}"]
            for origin, destination, bonus in self.bonuses
        ]
        return ["from", "to", "bonus on a low e-bike"], rows

    def heading(self, route: Route) -> str:
        where = f"{count(route.load, 'bike')} at or near {short(self.city.names[route.start], 60)}"
        return f"Truck {short(route.truck)}, with {where}{'' if route.stops else ': wait'}"

    def __str__(self) -> str:
        parts = [self.title]
        for route in self.trucks:
            table = [text_table(*self.stop_table(route))] if route.stops else []
            parts.append("\n".join([self.heading(route), *table]))
        parts += _first_rows(*self.offer_table(), "smaller offer") or ["No offers."]
        parts += _first_rows(*self.bonus_table(), "more such row")
        return printable("\n\n".join(parts))


def _first_rows(header: list[str], rows: list[list[str]], what: str) -> list[str]:
    parts = [text_table(header, rows[:_OFFERS_PRINTED])] if rows else []
    if more := len(rows[_OFFERS_PRINTED:]):
        parts.append(f"The JSON and the page have {count(more, what)} too.")
    return parts


def _work(unload: int) -> str:
    return f"{'unload' if unload > 0 else 'load'} {abs(unload)}" if unload else "none planned"
