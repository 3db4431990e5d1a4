"""When and where events fall. These figures need the episodes' own files beside the table."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.report.canvas import EVENTS, MOST_SHOWN, new_panels
from bikeshare_env.baselines.report.document import Table
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city import City
from bikeshare_env.wording import short

Panels = dict[str, list[Episode]]

_STATIONS_LISTED = 10
_LARGEST_AREA = 330  # Points squared.


def least_controlled(situation: Situation) -> Variant:
    return min(
        situation.variants,
        key=lambda v: (v.policy != "none", v.trucks_used, v.mean("payouts"), -v.mean("cost")),
    )


def load_panels(situation: Situation, store: Store) -> Panels:
    """The episodes of the least controlled variant, then the chosen or the first leaderboard's."""
    leading = [situation.chosen] if situation.chosen else next(iter(situation.fleets().values()))
    panels = {}
    for variant in (least_controlled(situation), *leading[:MOST_SHOWN]):
        keys = variant.episodes["key"]
        episodes = [one for key in keys if key.isalnum() and (one := store.episode(key))]
        if len(episodes) == len(keys):
            panels[variant.label] = episodes
    return panels


def events_by_hour(situation: Situation, panels: Panels) -> Figure:
    figure, row = new_panels(situation.title, len(panels), 2.7 if len(panels) < 3 else 2)
    for axes, (label, episodes) in zip(row, panels.items(), strict=True):
        daily = np.array([one.events_by_hour for one in episodes]) / situation.settings["days"]
        for column, (name, colour, line) in enumerate(EVENTS.values()):
            hours = [estimate(daily[:, hour, column]) for hour in range(24)]
            mean, margin = np.array([(hour.mean, hour.margin or 0) for hour in hours]).T
            middle = np.arange(24) + 0.5
            axes.plot(middle, mean, color=colour, ls=line, label=name)
            axes.fill_between(middle, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
        axes.set(title=short(label, 34), xlim=(0, 24), xticks=range(0, 25, 3))
    figure.supxlabel("hour of the day", fontsize=10)
    figure.supylabel("events an hour", fontsize=10)
    row[0].set_ylim(bottom=0)
    row[-1].legend()
    return figure


def events_by_station(situation: Situation, panels: Panels, city: City, title: str = "") -> Figure:
    """A mark's area is in proportion to its events, on one scale in all panels."""
    daily = {label: _daily(situation, own).mean(axis=0) for label, own in panels.items()}
    most = max(max(float(events.max()) for events in daily.values()), 1.0)
    area = _LARGEST_AREA * min(1.0, np.sqrt(100 / city.stations)) / most
    width, height = np.ptp(city.xy, axis=0) + 0.5
    across = 8 / min(len(panels), 2 if len(panels) == 4 else 3)
    height = 0.6 + min(across * height / width, 5)
    figure, row = new_panels(title or situation.title, len(panels), height)
    area *= min(across / 4, 1) ** 2
    colours = [colour for _, colour, _ in EVENTS.values()]
    markers = "vs"
    east, north = city.xy.T
    for axes, (label, events) in zip(row, daily.items(), strict=True):
        axes.scatter(east, north, s=1.5, color="#999", lw=0)
        for counts, colour, marker in zip(events.T, colours, markers, strict=True):
            sizes: Floats = counts * area * (2 if marker == "v" else 1)  # A triangle is half a box.
            axes.scatter(east, north, s=sizes, color=colour, marker=marker, alpha=0.65, lw=0)
        axes.set(title=short(label, 34), aspect="equal")
        axes.update_datalim([city.xy.min(axis=0) - 0.25, city.xy.max(axis=0) + 0.25])
        axes.autoscale()
        axes.grid(False)
    figure.supylabel("km north, against km east", fontsize=10)
    unit = max(1.0, float(f"{most / 2:.1g}"))
    keys = [
        Line2D([], [], ls="", marker=marker, color=colour, ms=np.sqrt(unit * area * halves), mew=0)
        for colour, marker, halves in zip(colours, markers, (2, 1), strict=True)
    ]
    names = [f"{unit:g} {name} events a day" for name, _, _ in EVENTS.values()]
    figure.legend(keys, names, loc="outside lower center", ncols=2)
    return figure


def worst_stations(situation: Situation, panels: Panels, city: City) -> Iterator[Table]:
    header = [
        "station",
        "id",
        "docks",
        "empty events a day",
        "full events a day",
        "% of all events",
    ]
    for label, episodes in panels.items():
        daily = _daily(situation, episodes)
        events = daily.sum(axis=(0, 2))
        rows = []
        listed = min(_STATIONS_LISTED, np.count_nonzero(events))
        for s in np.argsort(-events, kind="stable")[:listed]:
            means = (f"{estimate(daily[:, s, kind]):,.1f}" for kind in range(2))
            share = f"{100 * events[s] / events.sum():.1f}"
            rows.append([str(city.names[s]), str(city.ids[s]), str(city.docks[s]), *means, share])
        yield Table(f"The worst stations under {label}", header, rows, folded=len(panels) > 6)


def _daily(situation: Situation, episodes: list[Episode]) -> Floats:
    """(episodes, S, 2) empty and full events a day."""
    daily: Floats = np.array([e.events_by_station for e in episodes]) / situation.settings["days"]
    return daily
