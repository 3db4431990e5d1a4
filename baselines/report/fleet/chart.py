"""Total cost against service, for every mix that was run."""

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bikeshare_env.baselines.report.canvas import colours_for, new_figure
from bikeshare_env.baselines.report.fleet.answer import RELUCTANT, Answer
from bikeshare_env.baselines.report.fleet.cheapest import Mix
from bikeshare_env.baselines.report.fleet.question import MEASURES, SERVICE, Target
from bikeshare_env.wording import count

_BARS: dict[str, Any] = {"elinewidth": 0.8, "alpha": 0.4}
_MARK: dict[str, Any] = {"ls": "", "color": "#111", "zorder": 4}


def cost_against_service(answer: Answer, title: str) -> Figure:
    """A panel for each target."""
    targets = answer.question.targets
    figure = new_figure(title, 2 + 3.4 * len(targets))
    panels = figure.subplots(len(targets), squeeze=False)[:, 0]
    for axes, target in zip(panels, targets, strict=True):
        _curves(axes, answer, target.metric)
        _marks(axes, answer, target.metric)
        _target(axes, target)
        axes.set_ylabel(f"trucks and payouts, {answer.situation.currency} a day")
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], -0.04 * axes.get_ylim()[1]))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4)
    return figure


def _place(mixes: list[Mix], metric: str) -> tuple[list[float], list[float]]:
    return [mix.levels[metric].mean for mix in mixes], [mix.total.mean for mix in mixes]


def _curves(axes: Axes, answer: Answer, metric: str) -> None:
    """A colour for each fleet, and a line through each controller's levels of offers."""
    fleets: dict[int, dict[str, list[Mix]]] = defaultdict(lambda: defaultdict(list))
    for mix in answer.mixes:
        fleets[mix.variant.trucks_used][mix.variant.family].append(mix)
    colours = colours_for(map(str, sorted(fleets)))
    for trucks, families in sorted(fleets.items()):
        colour: Any = colours[str(trucks)]
        label = count(trucks, "truck")
        for curve in families.values():
            across = [mix.levels[metric].margin or 0 for mix in curve]
            up = [mix.total.margin or 0 for mix in curve]
            axes.errorbar(*_place(curve, metric), up, across, "none", ecolor=colour, **_BARS)
            axes.plot(*_place(curve, metric), "o-", color=colour, lw=1, label=label)
            unpaid = [mix for mix in curve if not mix.pays]
            axes.plot(*_place(unpaid, metric), "o", color=colour, mfc="white")
            label = "_listed"  # The legend leaves out such a name.


def _marks(axes: Axes, answer: Answer, metric: str) -> None:
    chosen = answer.chosen
    label = "chosen" if answer.found else "closest"
    axes.plot(*_place([chosen], metric), marker="*", ms=17, mfc="#ffd23f", label=label, **_MARK)
    if answer.unpaid and chosen.pays:
        place = _place([answer.unpaid], metric)
        axes.plot(*place, marker="s", ms=12, mfc="none", label="best without offers", **_MARK)
    if answer.reluctant:
        axes.plot(*_place([chosen, answer.reluctant], metric), ":", color="#111", lw=1)
        place = _place([answer.reluctant], metric)
        axes.plot(*place, marker="X", ms=9, label=RELUCTANT.lower(), **_MARK)


def _target(axes: Axes, target: Target) -> None:
    """Better is to the right, where the side that meets the target is shaded."""
    axes.axvline(target.limit, color="#111", ls="--", lw=1)
    axes.set_title(f"Target: {target}", loc="right")
    low, high = axes.get_xlim()
    room = 0.01 * (high - low)
    if target.metric == SERVICE:
        worst, best = low, min(high, 1 + room)
        axes.set_xlabel("service: customers who find both a bike and a dock")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        worst, best = high, max(low, -room)
        axes.set_xlabel(f"{MEASURES[target.metric]} a station a day, with fewer to the right")
    axes.axvspan(target.limit, best, color="#009e73", alpha=0.08, lw=0)
    axes.set_xlim(worst, best)
