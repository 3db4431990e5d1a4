"""The paper's figures (section 6.2): service level and events against payouts and trucks."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import cycle
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bikeshare_env.baselines.report.canvas import EVENTS, new_figure
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.wording import count, short

Key = TypeVar("Key", bound=Hashable)

_MARKERS = "osD^vP*Xh<>p"
_MOST_PANELS = 3


def service_against_payouts(situation: Situation) -> Figure:
    """Colour shows the fleet, and the marker the controller."""
    variants = situation.distinct()
    figure = new_figure(situation.title, 5.6)
    axes = figure.subplots()
    fleets = sorted({variant.trucks_used for variant in variants})
    shades = colormaps["viridis"](np.linspace(0, 0.88, len(fleets)))
    colours = dict(zip(fleets, shades, strict=True))
    families = sorted(_group(variants, lambda v: v.family), key=lambda name: name != "paper")
    looks: dict[str, dict[str, Any]] = {
        family: {"marker": marker, "linestyle": "-"}
        if family == "paper"
        else {"marker": marker, "linestyle": ":", "markersize": 8, "markerfacecolor": "none"}
        for family, marker in zip(families, cycle(_MARKERS))
    }
    for (family, trucks), curve in _group(variants, lambda v: (v.family, v.trucks_used)).items():
        _plot(axes, curve, "payouts", "service_level", color=colours[trucks], **looks[family])
        if len(fleets) > 1 and (trucks or len(curve) > 1):  # Nine shades are hard to tell apart.
            last = max(curve, key=lambda variant: variant.mean("payouts"))
            end = last.mean("payouts"), last.mean("service_level")
            axes.annotate(str(trucks), end, (6, 2), textcoords="offset points", fontsize=8)
    keys = [(count(n, "truck"), Line2D([], [], color=colours[n], lw=4)) for n in fleets[::-1]]
    keys += [
        (short(name, 28), Line2D([], [], color="#444", **look)) for name, look in looks.items()
    ]
    axes.legend(
        [line for _, line in keys], [name for name, _ in keys], loc=2, bbox_to_anchor=(1.01, 1)
    )
    axes.set(xlabel=_payouts_label(situation), ylabel="service level")
    # With few seeds an interval can run past what is possible, and the axes need not follow it.
    (left, right), top = axes.get_xlim(), axes.get_ylim()[1]
    axes.set_xlim(left=max(left, -0.04 * right))
    axes.set_ylim(top=min(top, 1.005))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def events_against_trucks(situation: Situation) -> Figure | None:
    """A panel for each policy run with several fleets: those that pay nothing, if there are any."""
    curves = _group(situation.distinct(), lambda variant: variant.policy)
    curves = {policy: curve for policy, curve in curves.items() if len(curve) > 1}
    unpaid = {name: c for name, c in curves.items() if not any(v.mean("payouts") for v in c)}
    return _events(situation, unpaid or curves, "trucks", "trucks")


def events_against_payouts(situation: Situation) -> Figure | None:
    """A panel for each controller run at several payout levels, with its smallest such fleet."""
    groups = _group(situation.distinct(), lambda variant: (variant.trucks_used, variant.family))
    curves: dict[str, tuple[str, list[Variant]]] = {}
    for (trucks, family), curve in sorted(groups.items()):
        if len({variant.mean("payouts") for variant in curve}) > 1:
            curves.setdefault(family, (f"{family}, {count(trucks, 'truck')}", curve))
    return _events(situation, dict(curves.values()), "payouts", _payouts_label(situation))


def _events(
    situation: Situation, curves: dict[str, list[Variant]], across: str, label: str
) -> Figure | None:
    if not curves:
        return None
    figure = new_figure(situation.title, 3.6)
    columns = min(len(curves), _MOST_PANELS)
    panels = figure.subplots(1, columns, sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, curve) in zip(panels, curves.items(), strict=False):
        for metric, (name, colour, line) in EVENTS.items():
            _plot(axes, curve, across, metric, color=colour, ls=line, marker="o", label=name)
        axes.set(title=short(title), xlabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(9 if across == "trucks" else 5, integer=True))
        axes.xaxis.set_major_formatter("{x:,g}")
    panels[0].set_ylabel(f"events in {count(situation.settings['days'], 'day')}")
    panels[0].set_ylim(bottom=0)
    panels[0].yaxis.set_major_formatter("{x:,g}")
    panels[-1].legend()
    return figure


def _plot(axes: Axes, curve: list[Variant], across: str, up: str, **look: Any) -> None:
    points = sorted(curve, key=lambda variant: variant.mean(across))
    x, y = ([variant.estimate(metric) for variant in points] for metric in (across, up))
    means = [one.mean for one in x], [one.mean for one in y]
    margins = [one.margin or 0 for one in y], [one.margin or 0 for one in x]
    axes.errorbar(*means, *margins, fmt="none", ecolor=look["color"], elinewidth=0.8, alpha=0.6)
    axes.plot(*means, **look)


def _payouts_label(situation: Situation) -> str:
    return f"payouts in {count(situation.settings['days'], 'day')}, £"


def _group(variants: Iterable[Variant], key: Callable[[Variant], Key]) -> dict[Key, list[Variant]]:
    groups = defaultdict(list)
    for variant in variants:
        groups[key(variant)].append(variant)
    return groups
