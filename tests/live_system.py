"""The simulator as a real system: it publishes GBFS and a table of trucks, and takes advice."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from bikeshare_env.baselines.advice import advise
from bikeshare_env.envs import BikeShareEnv, idle_action

MONDAY = datetime(2025, 6, 2, tzinfo=ZoneInfo("Europe/London"))


def gbfs(city, fill, time, broken=0, ebikes=None):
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
    for station, count in zip(stations, () if ebikes is None else ebikes, strict=False):
        station["num_ebikes_available"] = int(count)
    return {"last_updated": int(time.timestamp()), "ttl": 60, "data": {"stations": stations}}


def as_action(advice, scenario, observation):
    action = idle_action(scenario)
    for key, listed, pounds in (("prices", "offers", "price"), ("low_bonus", "bonuses", "bonus")):
        for offer in advice.get(listed, ()):
            origin, destination = (scenario.city.station(offer[end]) for end in ("from", "to"))
            action[key][origin, scenario.neighbour_stations[origin] == destination] = offer[pounds]
    for r, truck in enumerate(advice["trucks"]):
        stops = [(scenario.city.station(stop["station"]), stop) for stop in truck["stops"]]
        if stops and stops[0][0] == observation["truck_station"][r]:
            _, stop = stops.pop(0)
            action["truck_unload"][r] = stop["unload"]
            if scenario.has_ebikes:
                action["truck_ebike_unload"][r] = stop["ebikes"]
                action["truck_swaps"][r] = stop["swaps"]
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
        broken, ebikes = observation.get("out_of_service", 0), observation.get("ebikes")
        status = gbfs(city, observation["fill"], time, broken, ebikes)
        cargo = [key for key in ("load", "ebikes", "batteries") if f"truck_{key}" in observation]
        trucks = [
            {"truck": r, "station": city.ids[station]}
            | {key: observation[f"truck_{key}"][r] for key in cargo}
            for r, station in enumerate(observation["truck_station"])
        ]
        advice = advise(known, status, trucks, policy, state=state, now=time, **settings).to_dict()
        observation, reward, *_ = env.step(as_action(advice, scenario, observation))
        cost -= reward
        offers.append(len(advice["offers"]))
    return cost, np.mean(offers)
