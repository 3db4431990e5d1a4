"""Validate each month of a city, into docs/results/validation.csv and validation-weather.csv.

    python benchmarks/validation.py FOLDER

The folder has weather.csv, and trips-M.parquet, stations-M.csv and status-M.parquet for each month
M. The last 10 days of each are held out. The weather's effect is also fitted on all the months'
earlier days together, and judged on all their held-out days.
"""

import sys
import time
from pathlib import Path

import numpy as np
from measured import write_table

from bikeshare_env.baselines.validation import validate
from bikeshare_env.city.fit import weather_effect
from bikeshare_env.city.fit.evidence import read_evidence
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.periods import date_range

HOLD_OUT = 10
MEASURES = {"share": "%", "pearson": "Pearson", "error": "error"}


def files(folder, month):
    names = f"trips-{month}.parquet", f"stations-{month}.csv", f"status-{month}.parquet"
    return [folder / name for name in (*names, "weather.csv")]


def figures(months, row):
    return {
        f"{state.capitalize()}, {title}": f"{np.mean([one[row][state][key] for one in months]):.2f}"
        if row != "recorded" or key == "share"
        else ""
        for state in ("empty", "full")
        for key, title in MEASURES.items()
    }


def fills(folder, months):
    found = {}
    for month in months:
        start = time.perf_counter()
        found[month] = validate(*files(folder, month), hold_out=HOLD_OUT).to_dict()
        print(f"{month}: {time.perf_counter() - start:.0f} s")
    rows = [
        {"Month": month, "Row": f"`{row}`"} | figures([found[month]], row)
        for month in months
        for row in ("recorded", "replayed", "drawn")
    ]
    for row in ("recorded", "frozen", "replayed", "drawn", "restored", "policy"):
        rows.append({"Month": "Mean", "Row": f"`{row}`"} | figures(found.values(), row))
    write_table("validation", rows)


def weather(folder, months):
    parts = []
    for month in months:
        trips, stations, _, weather_file = files(folder, month)
        evidence = read_evidence(trips, stations, date_range(None, None), ReadOptions())
        evidence.read_series(None, weather_file, ReadOptions())
        both = evidence.calendar[:-HOLD_OUT], evidence.calendar[-HOLD_OUT:]
        parts.append(
            [
                weather_effect.days_with_weather(evidence.trips, days, evidence.weather)
                for days in both
            ]
        )
    pooled = [
        weather_effect.Days(*map(np.concatenate, zip(*days, strict=True)))
        for days in zip(*parts, strict=True)
    ]
    rows = []
    for label, groups in (("All months together", [pooled]), ("Each month alone", parts)):
        effects = [weather_effect.effect_of(fitted) for fitted, _ in groups]
        alone, both = (
            np.concatenate(
                [
                    weather_effect.errors(*days, share * effect)
                    for days, effect in zip(groups, effects, strict=True)
                ]
            )
            for share in (0, 1)
        )
        factors = np.exp(np.mean(effects, axis=0) * [1, np.log1p(5), 10])
        titles = "A degree more", "5 mm of rain", "10 km/h more wind"
        rows.append(
            {"Effect fitted on": label}
            | {
                title: f"{100 * (factor - 1):+.0f}%"
                for title, factor in zip(titles, factors, strict=True)
            }
            | {"Held-out variance explained, %": f"{100 * (1 - both @ both / (alone @ alone)):.0f}"}
        )
    write_table("validation-weather", rows)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    months = sorted(path.stem.removeprefix("status-") for path in folder.glob("status-*.parquet"))
    weather(folder, months)
    fills(folder, months)
