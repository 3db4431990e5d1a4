"""Build a city from rates: load an instance of FOMOsim (EECS-NTNU/FOMOsim), and score it.

python examples/load_fomosim.py TD_W34_old.json.gz
"""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

from bikeshare_env.baselines import evaluate
from bikeshare_env.city import City, Demand
from bikeshare_env.sim import Scenario

DOUBLED = 2  # FOMOsim's simulator draws twice the trips that its files give.
# Those of its study of X-PILOT.
TRUCKS = {"truck_capacity": 20, "handling_minutes": 1, "minutes_per_bike": 0.5}
SHIFT = {"shift_start": 6, "shift_end": 20}


def load_fomosim(path, **settings):
    with (gzip.open if Path(path).suffix == ".gz" else open)(path, "rb") as file:
        instance = json.load(file)
    stations = instance["stations"]  # Their order indexes every matrix.

    def each(key, default=None):
        return np.array([station.get(key, default) for station in stations], float)

    # (7, 24, S, S) trips an hour, Monday first, to (2, 72, S, S) a minute.
    hourly = np.einsum("sdh,sdht->dhst", each("leave_intensities"), each("move_probabilities"))
    rates = np.array([hourly[:5].mean(axis=0), hourly[5:].mean(axis=0)]).repeat(3, axis=1) / 60
    minutes = np.array(instance["traveltime"], float)
    if (spread := instance.get("traveltime_stdev")) is not None:  # Then both are of the log.
        minutes = np.exp(minutes + np.square(spread) / 2)
    bikes, docks = each("num_bikes"), each("capacity", 20)
    lat, lon = each("location").T
    ids = [str(station.get("id", place)) for place, station in enumerate(stations)]
    city = City(
        name=instance["name"],
        ids=ids,
        names=ids,
        lat=lat,
        lon=lon,
        docks=docks.clip(1, 1000),  # The most that a station may have, where FOMOsim has "inf".
        fill=np.minimum(bikes, docks.clip(1, 1000)),
        demand=Demand.from_rates(DOUBLED * rates),
        ride_minutes=minutes.clip(1, 1439),
        speed=7 / 60,  # Km a minute in a straight line, which only detours need.
    )
    depot = next(iter(np.flatnonzero(each("is_depot", False)).tolist()), None)
    roads = {"truck_minutes": instance.get("traveltime_vehicle"), "depot": depot}
    return Scenario(city, **TRUCKS | SHIFT | roads | settings)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    scenario = load_fomosim(sys.argv[1], trucks=2, day_type="week")
    size = {"episodes": 2, "days": 1} if "--quick" in sys.argv else {"episodes": 5, "days": 7}
    print(evaluate(["none", "pilot", "value-router", "value"], scenario, jobs=1, **size))
