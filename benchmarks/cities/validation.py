"""Validate each month of two cities, into docs/results/validation*.csv.

    python -m benchmarks.cities.validation BOSTON JERSEY_CITY

A folder has trips-M.parquet, stations-M.csv and status-M.parquet for each month M, and Boston's
has weather.csv. The last 10 days of each are held out. The weather's effect is also fitted on all
the months' earlier days together, and judged on all their held-out days.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines.validation import validate
from bikeshare_env.city.fit import weather_effect
from bikeshare_env.city.fit.evidence import read_evidence
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.periods import date_range

HOLD_OUT = 10
OTHER_DAYS = (18, 7), (25, 7)  # The last day of the month to use, and how many to hold out
OTHER_SEEDS = 5
# The keys of `validate`'s figures, and their names here.
MEASURES = {
    "share": "percent",
    "spearman": "spearman",
    "pearson": "pearson",
    "error": "error_points",
}
MONTHLY_ROWS = ("recorded", "replayed", "drawn")
MEAN_ROWS = ("recorded", "frozen", "replayed", "counted", "drawn", "restored", "policy")


def months_in(folder):
    return sorted(path.stem.removeprefix("status-") for path in folder.glob("status-*.parquet"))


def files(folder, month):
    names = f"trips-{month}.parquet", f"stations-{month}.csv", f"status-{month}.parquet"
    weather_file = folder / "weather.csv"
    return [*(folder / name for name in names), weather_file if weather_file.exists() else ()]


def mean_figures(results, row):
    """One row's figures, as means over some months' results. The record has only its shares."""
    keys = ["share"] if row == "recorded" else MEASURES
    figures = {
        f"{state}_{MEASURES[key]}": np.mean([result[row][state][key] for result in results])
        for state in ("empty", "full")
        for key in keys
    }
    ratios = [one[row]["empty"]["share"] / one["recorded"]["empty"]["share"] for one in results]
    return figures | ({} if row == "recorded" else {"empty_ratio": np.mean(ratios)})


def fills(name, folder):
    """With one month, the means are its figures."""
    results = {}
    for month in months_in(folder):
        found = validate(*files(folder, month), hold_out=HOLD_OUT)
        results[month] = found.to_dict()
        print(month, *found.cautions("empty"), *found.fit.warnings, sep="\n", flush=True)
    rows = [
        {"month": month, "row": row} | mean_figures([results[month]], row)
        for month in (results if len(results) > 1 else ())
        for row in MONTHLY_ROWS
    ]
    for row in MEAN_ROWS:
        rows.append({"month": "mean", "row": row} | mean_figures(results.values(), row))
    store(name, rows)
    return results


def no_ebike(folder, month, usual):
    """The time with no e-bike: every row of the `usual` result, and two on other held-out days."""
    results = [usual]
    for last_day, hold_out in OTHER_DAYS:
        days = {"hold_out": hold_out, "last_day": f"{month}-{last_day}"}
        found = validate(*files(folder, month), **days, policy="none", seeds=OTHER_SEEDS)
        results.append(found.to_dict())
    rows = []
    for result in results:
        record = result["recorded"]["no_ebike"]["share"]
        for row in MEAN_ROWS if result is usual else MONTHLY_ROWS:
            found = result[row]["no_ebike"]
            scores = {name: found[key] for key, name in MEASURES.items()}
            scores["ratio"] = found["share"] / record
            span = "july_" + "_".join(result["days"][end][-2:] for end in (0, -1))
            figures = {"percent": record} if row == "recorded" else scores
            rows.append({"run": span, "row": row} | figures)
    store("validation-no-ebike", rows)


def split_days(folder, month):
    """A month's days with their weather: those to fit on, and those held out."""
    trips, stations, _, weather_file = files(folder, month)
    evidence = read_evidence(trips, stations, date_range(None, None), ReadOptions())
    evidence.read_series(None, weather_file, ReadOptions())
    halves = evidence.calendar[:-HOLD_OUT], evidence.calendar[-HOLD_OUT:]
    return [
        weather_effect.days_with_weather(evidence.trips, days, evidence.weather) for days in halves
    ]


def joined(months):
    return weather_effect.Days(*map(np.concatenate, zip(*months, strict=True)))


def effect_figures(splits):
    """The weather's mean effect on demand, and how well it foretells the held-out days."""
    effects = []
    squares_without = 0
    squares_with = 0
    for fitted, held_out in splits:
        effect = weather_effect.effect_of(fitted)
        effects.append(effect)
        squares_without += np.sum(weather_effect.errors(fitted, held_out, 0 * effect) ** 2)
        squares_with += np.sum(weather_effect.errors(fitted, held_out, effect) ** 2)
    changes = [1, np.log1p(5), 10]  # Rain counts by log(1 + mm).
    degree, rain, wind = 100 * np.expm1(np.mean(effects, axis=0) * changes)
    return {
        "degree_percent": degree,
        "rain_5_mm_percent": rain,
        "wind_10_kmh_percent": wind,
        "variance_explained_percent": 100 * (1 - squares_with / squares_without),
    }


def weather(folder, months):
    splits = [split_days(folder, month) for month in months]
    fitted, held_out = zip(*splits, strict=True)
    rows = [
        {"months": "together"} | effect_figures([(joined(fitted), joined(held_out))]),
        {"months": "alone"} | effect_figures(splits),
    ]
    store("validation-weather", rows)


def main(boston, jersey_city):
    weather(boston, months_in(boston))
    fills("validation", boston)
    for month, result in fills("validation-jersey-city", jersey_city).items():
        no_ebike(jersey_city, month, result)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
