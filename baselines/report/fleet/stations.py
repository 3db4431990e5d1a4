"""The chosen mix at each station, as a file for a spreadsheet."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.report.variants import Situation
from bikeshare_env.baselines.sweep.episodes_csv import Row, as_cell

FILE_NAME = "report-stations.csv"  # stations.csv is what users call their own list.


def station_rows(situation: Situation, episodes: list[Episode]) -> Iterator[Row]:
    """The chosen mix's `episodes`, as means a day. The stations with most events come first."""
    city, variant = situation.city, situation.chosen
    assert city is not None and variant is not None
    events = np.array([one.events_by_station for one in episodes])
    customers = [one.customers_by_station for one in episodes]
    counts = {
        "customers": None if any(one is None for one in customers) else np.array(customers),
        "empty_events": events[..., 0],
        "full_events": events[..., 1],
    }
    for s in np.argsort(-events.sum(axis=(0, 2)), kind="stable"):
        row: Row = {
            "situation": situation.title,
            "policy": variant.policy,
            "trucks": variant.trucks_used,
            "id": str(city.ids[s]),
            "name": str(city.names[s]),
            "lat": round(float(city.lat[s]), 6),
            "lon": round(float(city.lon[s]), 6),
            "docks": int(city.docks[s]),
        }
        for name, values in counts.items():
            days = situation.settings["days"]
            figures = (None, None) if values is None else estimate(values[:, s] / days)
            mean, margin = (None if one is None else round(one, 3) for one in figures)
            row |= {f"{name}_a_day": mean, f"{name}_margin": margin}
        yield row


def as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(as_cell, row.values()) for row in rows)
    return "\ufeff" + text.getvalue()  # Without this mark, Excel misreads names that are not ASCII.
