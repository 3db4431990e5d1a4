"""Set `london-like` beside the real figures that it is meant to match, as a Markdown table.

    python -m benchmarks.cities.london_like DATA

DATA holds london-2010/stations.csv and london-2020/{stations,trips}.csv. The same estimators run
on the real week and on a week drawn from the generated city, so both carry the same noise.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from bikeshare_env.city import geometry, load_city


def spread(values, digits):
    return " / ".join(f"{value:.{digits}f}" for value in np.percentile(values, [5, 50, 95]))


def station_figures(xy, docks):
    km = np.linalg.norm(xy[geometry.nearest(xy, 10)] - xy[:, None], axis=2)
    return {
        "Extent, km": "{:.1f} x {:.1f}".format(*np.ptp(xy, axis=0)),
        "Area of the hull, km²": f"{shapely.multipoints(xy).convex_hull.area:.0f}",
        "Nearest station, km (5% / median / 95%)": spread(km[:, 0], 2),
        "Tenth nearest, km (median)": f"{np.median(km[:, 9]):.2f}",
        "Docks (5% / median / 95%)": spread(docks, 0),
        "Docks, mean": f"{docks.mean():.1f}",
    }


def net_flow(trips, stations):
    """(days, S) arrivals less departures, as a share of the mean station's departures."""
    days = [day for _, day in trips.group_by("day")]
    net = [
        np.bincount(d["to"], None, stations) - np.bincount(d["from"], None, stations) for d in days
    ]
    return np.array(net) / (len(trips) / len(days) / stations)


def lasting(net):
    """The root mean square of what recurs: noise cancels in products between different days."""
    products = net @ net.T / net.shape[1]
    return np.sqrt(max(products[~np.eye(len(net), dtype=bool)].mean(), 0))


def trip_figures(xy, trips):
    trips = trips.with_columns(km=np.linalg.norm(xy[trips["to"]] - xy[trips["from"]], axis=1))
    weekday = trips.filter(~pl.col("weekend"))
    weekend = trips.filter("weekend")
    onward = weekday.filter(pl.col("to") != pl.col("from"))
    busy = np.bincount(weekday["from"], None, len(xy))
    morning = net_flow(weekday.filter(pl.col("hour").is_between(6, 9)), len(xy))
    evening = net_flow(weekday.filter(pl.col("hour").is_between(16, 19)), len(xy))
    daily = net_flow(weekday, len(xy))
    tide = morning.mean(axis=0)
    drift = daily.mean(axis=0)
    near = geometry.nearest(xy, 10)
    pair_minutes = pl.col("minutes").mean().over("from", "to")
    speed = onward.select(60 * pl.col("km") / pair_minutes)

    def correlation(a, b):
        return f"{np.corrcoef(a, b)[0, 1]:.2f}"

    def round_trips(days):
        return f"{(days['to'] == days['from']).mean():.1%}"

    return {
        "Trip length, km (5% / median / 95%)": spread(onward["km"], 1),
        "Trip time, minutes (mean)": f"{weekday['minutes'].mean():.1f}",
        "Speed, km/h (median)": f"{np.median(speed):.1f}",
        "Round trips, weekday / weekend": f"{round_trips(weekday)} / {round_trips(weekend)}",
        "Departures over the mean station's (5% / median / 95%)": spread(busy / busy.mean(), 2),
        "Morning tide, rms": f"{lasting(morning):.2f}",
        "Morning tide, median size": f"{np.median(np.abs(tide)):.2f}",
        "Evening tide, rms": f"{lasting(evening):.2f}",
        "Tide: correlation of morning with evening": correlation(tide, evening.mean(axis=0)),
        "Tide: correlation with the ten neighbours": correlation(tide, tide[near].mean(axis=1)),
        "Daily drift on weekdays, rms": f"{lasting(daily):.3f}",
        "Daily drift at weekends, rms": f"{lasting(net_flow(weekend, len(xy))):.3f}",
        "Drift: correlation with the tide": correlation(drift, tide),
        "Drift: correlation with the ten neighbours": correlation(drift, drift[near].mean(axis=1)),
    }


def real_stations(path):
    stations = pl.read_csv(path)
    return stations, geometry.project(stations["lat"].to_numpy(), stations["lon"].to_numpy())


def real_week(folder):
    stations, xy = real_stations(folder / "stations.csv")
    index = dict(zip(stations["id"], range(len(xy)), strict=True))
    start = pl.col("Start Date").str.to_datetime("%d/%m/%Y %H:%M")
    trips = pl.read_csv(folder / "trips.csv").filter(pl.col("Duration").is_between(60, 3 * 3600))
    return xy, trips.select(
        pl.col("StartStation Id").replace_strict(index).alias("from"),
        to=pl.col("EndStation Id").replace_strict(index),
        day=start.dt.date(),
        hour=start.dt.hour(),
        weekend=start.dt.weekday() > 5,
        minutes=pl.col("Duration") / 60,
    )


def drawn_week(city):
    rng = np.random.default_rng(0)
    frames = []
    for day in range(7):
        for time_slice in range(18, 72):
            rates = city.demand.rates(int(day > 4), time_slice).tocoo()
            counts = rng.poisson(20 * rates.data)
            origin = np.repeat(rates.row, counts)
            to = np.repeat(rates.col, counts)
            columns = {"from": origin, "to": to, "minutes": city.travel_minutes[origin, to]}
            when = {"day": day, "hour": time_slice // 3, "weekend": day > 4}
            frames.append(pl.DataFrame(columns | when))
    return city.xy, pl.concat(frames)


def main(data):
    city = load_city("london-like")
    daily = 60 * city.demand.departures.sum(axis=(1, 2))
    counts = {"Stations": city.stations, "Bikes": city.bikes}
    counts |= {"Customers in three weekdays": daily[0], "Customers in three weekend days": daily[1]}
    stations, xy = real_stations(data / "london-2010" / "stations.csv")
    groups = {
        "the paper": (
            {name: f"{count:,.0f}" for name, count in counts.items()},
            dict(zip(counts, ["354", "3,708", "49,800", "29,900"], strict=True)),
        ),
        "2010 stations": (
            station_figures(city.xy, city.docks),
            station_figures(xy, stations["docks"].to_numpy()),
        ),
        "2020 week": (
            trip_figures(*drawn_week(city)),
            trip_figures(*real_week(data / "london-2020")),
        ),
    }
    print("| Figure | `london-like` | Real | Source |\n| --- | --- | --- | --- |")
    for source, (ours, real) in groups.items():
        for name in ours:
            print(f"| {name} | {ours[name]} | {real[name]} | {source} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
