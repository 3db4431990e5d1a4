"""`advise` in a closed loop, on Boston's recorded reports, and against the clock.

    python -m benchmarks.policies.live_advice loop
    python -m benchmarks.policies.live_advice recorded FOLDER
    python -m benchmarks.policies.live_advice speed

They write docs/results/advice-loop.csv, advice-recorded.csv and speed-advice.csv. FOLDER holds
Bluebikes' trips-2021-04.parquet, status-2021-04.parquet and stations-2021-04.csv.
"""

import json
import resource
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.advice import advise
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import fit_city, generate_city, save_city
from bikeshare_env.sim import Scenario
from tests.live_system import MONDAY, advised_week, gbfs

LOOPS = [("value", "paper"), ("value", "realistic"), ("learned", "paper"), ("paper", "paper")]
SEEDS = range(1, 5)
FIRST_CALL = datetime(2021, 4, 27, 12, 3, tzinfo=UTC)  # A Tuesday, at 08:03 in Boston
CALLS, CALL_MINUTES, TRUCKS = 60, 4, 3
ROUNDS = 5


def loop(folder):
    rows = []
    for policy, world in LOOPS:
        rules = {"world": world, "step_minutes": 10, "demand_scale": 2}
        scenario = Scenario("small", trucks=2, days=7, day_type="week", **rules)
        own = [run_episode(scenario, make_policy(policy, scenario), seed).cost for seed in SEEDS]
        weeks = [
            advised_week(scenario, policy, seed, folder / f"{policy}{world}{seed}", **rules)
            for seed in SEEDS
        ]
        costs, offers = np.transpose(weeks)
        figures = {"own": estimate(own), "ratio": estimate(costs / own), "offers": offers.mean()}
        rows.append({"policy": policy, "world": world} | figures)
    store("advice-loop", rows)


def snapshots(reports):
    for call in range(CALLS):
        time = FIRST_CALL + timedelta(minutes=CALL_MINUTES * call)
        latest = reports.filter(pl.col("last_reported") <= time).group_by("station_id").last()
        yield time, {"last_updated": time, "data": {"stations": latest.to_dicts()}}


def follow(city, feeds, state):
    """Imagined trucks take the advice. Each is reported where it was until it is due elsewhere."""
    depot = city.ids[city.most_central]
    trucks = [{"truck": r, "station": depot, "load": 0} for r in range(TRUCKS)]
    bound, flips, on_the_way, left_out, offers = [None] * TRUCKS, 0, 0, [], []
    for time, status in feeds:
        for r, stop in enumerate(bound):
            if stop and datetime.fromisoformat(stop["arrives"]) <= time:
                trucks[r]["station"], bound[r] = stop["station"], None
        advice = advise(city, status, trucks, state=state, now=time)
        left_out.append(np.sum(~advice.system.usable))
        offers.append(len(advice.offers))
        for r, route in enumerate(advice.to_dict()["trucks"]):
            stops = route["stops"]
            if stops and stops[0]["station"] == trucks[r]["station"]:
                unload = stops.pop(0)["unload"]
                trucks[r]["load"] -= 0 if bound[r] else unload
            on_the_way += bool(bound[r])
            if not (bound[r] and stops and stops[0]["station"] == bound[r]["station"]):
                flips += bool(bound[r])
                bound[r] = stops[0] if stops else None
    counts = {"on_the_way": on_the_way, "flips": flips}
    return counts | {"left_out": np.mean(left_out), "offers": np.mean(offers)}


def recorded(folder, data):
    trips, stations = Path(data, "trips-2021-04.parquet"), Path(data, "stations-2021-04.csv")
    city, _ = fit_city(trips, stations, last_day="2021-04-25")
    feeds = list(
        snapshots(pl.read_parquet(Path(data, "status-2021-04.parquet")).sort("last_reported"))
    )
    states = {"with": folder / "state.json", "without": None}
    rows = [
        {"state": name, "stations": city.stations} | follow(city, feeds, state)
        for name, state in states.items()
    ]
    store("advice-recorded", rows)


def cpu_seconds(folder, arguments):
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, command = used(), [sys.executable, "-m", "bikeshare_env.cli", *arguments.split()]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return used() - start


def speed(folder):
    save_city(city := generate_city("large", 1000, seed=0), folder / "city.npz")
    status = gbfs(city, city.fill, MONDAY + timedelta(hours=9))
    status["data"]["stations"][0]["is_renting"] = 0
    (folder / "status.json").write_text(json.dumps(status))
    rows = "".join(f"{r},{city.ids[100 * r + 1]},5\n" for r in range(4))
    (folder / "trucks.csv").write_text(f"truck,station,load\n{rows}")
    commands = (
        "advise city.npz --status status.json --trucks trucks.csv --state state.json",
        "evaluate --city city.npz --policy value --episodes 1 --days 1 --burn-in 0",
    )
    rounds = [[cpu_seconds(folder, one) for one in commands] for _ in range(ROUNDS + 1)]
    ours, theirs = np.transpose(rounds[1:])  # The first round may compile.
    store("speed-advice", [{"seconds": np.median(ours), "ratio": np.median(ours / theirs)}])


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        part = {"loop": loop, "recorded": recorded, "speed": speed}[sys.argv[1]]
        part(Path(temporary), *sys.argv[2:])
