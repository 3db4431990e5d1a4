"""When and where events fall. These figures need the episodes' own files beside the table."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.report.canvas import EVENTS, new_figure
from bikeshare_env.baselines.report.variants import Situation
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city import City
from bikeshare_env.wording import short

Panels = dict[str, list[Episode]]

_LARGEST_AREA = 330  # Points squared.


def contrast(situation: Situation, store: Store) -> Panels:
    """The episodes of the least controlled variant and of the main leaderboard's leader."""
    least = min(
        situation.variants,
        key=lambda v: (v.policy != "none", v.trucks_used, v.mean("payouts"), -v.mean("cost")),
    )
    leader = next(iter(situation.fleets().values()))[0]
    panels = {}
    for variant in (least, leader):
        keys = variant.episodes["key"]
        episodes = [one for key in keys if key.isalnum() and (one := store.episode(key))]
        if len(episodes) == len(keys):
            panels[variant.label] = episodes
    return panels


def events_by_hour(situation: Situation, panels: Panels) -> Figure:
    figure = new_figure(situation.title, 3.6)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (label, episodes) in zip(row, panels.items(), strict=True):
        daily = np.array([one.events_by_hour for one in episodes]) / situation.settings["days"]
        for column, (name, colour, line) in enumerate(EVENTS.values()):
            hours = [estimate(daily[:, hour, column]) for hour in range(24)]
            mean, margin = np.array([(hour.mean, hour.margin or 0) for hour in hours]).T
            middle = np.arange(24) + 0.5
            axes.plot(middle, mean, color=colour, ls=line, label=name)
            axes.fill_between(middle, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
        axes.set(title=short(label), xlabel="hour of the day", xlim=(0, 24), xticks=range(0, 25, 3))
    row[0].set_ylabel("events an hour")
    row[0].set_ylim(bottom=0)
    row[-1].legend()
    return figure


def events_by_station(situation: Situation, panels: Panels, city: City) -> Figure:
    """A mark's area is in proportion to its events, on one scale in both panels."""
    daily = {
        label: np.mean([one.events_by_station for one in episodes], axis=0)
        / situation.settings["days"]
        for label, episodes in panels.items()
    }
    most = max(max(float(events.max()) for events in daily.values()), 1.0)
    area = _LARGEST_AREA * min(1.0, np.sqrt(100 / city.stations)) / most
    width, height = np.ptp(city.xy, axis=0) + 0.5
    figure = new_figure(situation.title, 1.5 + min(8 / len(panels) * height / width, 5))
    row = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    colours, markers = [colour for _, colour, _ in EVENTS.values()], "vs"
    for axes, (label, events) in zip(row, daily.items(), strict=True):
        axes.scatter(*city.xy.T, s=1.5, color="#999", lw=0)
        for counts, colour, marker in zip(events.T, colours, markers, strict=True):
            sizes: Floats = counts * area * (2 if marker == "v" else 1)  # A triangle is half a box.
            axes.scatter(*city.xy.T, s=sizes, color=colour, marker=marker, alpha=0.65, lw=0)
        axes.set(title=short(label), xlabel="km east", aspect="equal")
        axes.update_datalim([city.xy.min(axis=0) - 0.25, city.xy.max(axis=0) + 0.25])
        axes.autoscale()
        axes.grid(False)
    row[0].set_ylabel("km north")
    unit = max(1.0, float(f"{most / 2:.1g}"))
    keys = [
        Line2D([], [], ls="", marker=marker, color=colour, ms=np.sqrt(unit * area * halves), mew=0)
        for colour, marker, halves in zip(colours, markers, (2, 1), strict=True)
    ]
    names = [f"{unit:g} {name} events a day" for name, _, _ in EVENTS.values()]
    figure.legend(keys, names, loc="outside lower center", ncols=2)
    return figure
