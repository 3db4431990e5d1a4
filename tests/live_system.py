"""The simulator as a real system: it publishes GBFS and a table of trucks, and takes advice."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from bikeshare_env.baselines.advice import advise
from bikeshare_env.envs import BikeShareEnv, idle_action

MONDAY = datetime(2025, 6, 2, tzinfo=ZoneInfo("Europe/London"))


def gbfs(city, fill, time, broken=0):
    counts = zip(city.ids, fill, np.broadcast_to(broken, len(fill)), city.docks, strict=True)
    stations = [
        {
            "station_id": str(name),
            "num_bikes_available": int(bikes),
            "num_bikes_disabled": int(disabled),
            "num_docks_available": int(docks - bikes - disabled),
            "is_installed": 1,
            "is_renting": 1,
            "is_returning": 1,
            "last_reported": int(time.timestamp()),
        }
        for name, bikes, disabled, docks in counts
    ]
    return {"last_updated": int(time.timestamp()), "ttl": 60, "data": {"stations": stations}}


def as_action(advice, scenario, observation):
    action = idle_action(scenario)
    for offer in advice["offers"]:
        origin, destination = (scenario.city.station(offer[end]) for end in ("from", "to"))
        action["prices"][origin, scenario.neighbour_stations[origin] == destination] = offer[
            "price"
        ]
    for r, truck in enumerate(advice["trucks"]):
        stops = [(scenario.city.station(s["station"]), s["unload"]) for s in truck["stops"]]
        if stops and stops[0][0] == observation["truck_station"][r]:
            action["truck_unload"][r] = stops.pop(0)[1]
        if stops:
            action["truck_target"][r] = stops[0][0]
    return action


def advised_week(scenario, policy, seed, state, **settings):
    """An episode's cost, and the mean number of offers. Calls come a minute into each step."""
    env, city = BikeShareEnv(scenario=scenario), scenario.city
    observation, _ = env.reset(seed=seed)
    known, cost, offers = scenario.forecast().city, 0, []
    for step in range(scenario.days * scenario.steps_per_day):
        time = MONDAY + timedelta(minutes=step * scenario.step_minutes + 1)
        status = gbfs(city, observation["fill"], time, observation.get("out_of_service", 0))
        trucks = [
            {"truck": r, "station": city.ids[station], "load": observation["truck_load"][r]}
            for r, station in enumerate(observation["truck_station"])
        ]
        advice = advise(known, status, trucks, policy, state=state, now=time, **settings).to_dict()
        observation, reward, *_ = env.step(as_action(advice, scenario, observation))
        cost -= reward
        offers.append(len(advice["offers"]))
    return cost, np.mean(offers)
