"""Finding the scenario behind a space of features, since libraries show a network only spaces.

The mark is plain data. So a saved model holds no city, and loads without this package.
"""

from typing import Any
from weakref import WeakValueDictionary

from gymnasium import Space

from bikeshare_env.arrays import Floats
from bikeshare_env.city import BUILT_IN_CITIES, City, load_city
from bikeshare_env.sim import Scenario

_cities: WeakValueDictionary[str, City] = WeakValueDictionary()
_roads: WeakValueDictionary[str, Floats] = WeakValueDictionary()


def mark_origin(space: Space[Any], scenario: Scenario, rows: int) -> None:
    """Note the scenario on a space that has `rows` features for each station."""
    _cities[scenario.city.fingerprint] = scenario.city
    settings = scenario.to_dict()
    if scenario.truck_minutes is not None:
        _roads[settings["truck_minutes"]] = scenario.truck_minutes
    vars(space)["origin"] = {"name": scenario.city.name, "rows": rows, "settings": settings}


def scenario_behind(space: object) -> Scenario | None:
    """None unless the space is marked, and its city and roads are built in or in use here."""
    if (origin := getattr(space, "origin", None)) is None:
        return None
    settings = dict(origin["settings"])
    city = _cities.get(fingerprint := settings.pop("city"))
    if city is None and origin["name"] in BUILT_IN_CITIES:
        city = load_city(origin["name"])
    if roads := settings.get("truck_minutes"):
        settings["truck_minutes"] = _roads.get(roads)
        if settings["truck_minutes"] is None:
            return None
    return Scenario(city, **settings) if city and city.fingerprint == fingerprint else None
