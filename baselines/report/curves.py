"""Cost by policy, and the paper's figures (section 6.2) of service against payouts and trucks."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import cycle
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bikeshare_env.baselines.report.canvas import EVENTS, MOST_SHOWN, Colour, new_figure
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.wording import count, short

Key = TypeVar("Key", bound=Hashable)
Colours = dict[str, Colour]

_MARKERS = "osD^vP*Xh<>p"
_MOST_PANELS = 3


def cost_by_policy(situation: Situation, colours: Colours) -> Figure:
    """The first leaderboard as bars."""
    trucks, ranked = next(iter(situation.fleets().items()))
    ranked = ranked[:MOST_SHOWN]
    figure = new_figure(situation.title, 1.4 + 0.35 * len(ranked))
    axes = figure.subplots()
    costs = [variant.estimate("cost") for variant in ranked]
    bars = axes.barh(
        range(len(ranked)),
        [cost.mean for cost in costs],
        xerr=[cost.margin or 0 for cost in costs],
        color=[colours[variant.policy] for variant in ranked],
        tick_label=[short(variant.policy, 36) for variant in ranked],
        error_kw={"ecolor": "#666", "capsize": 3},
    )
    axes.bar_label(bars, [f"{cost:,.0f}" for cost in costs], padding=4, fontsize=9)
    days = count(situation.settings["days"], "day")
    axes.set(xlabel=f"cost in {days}, with {count(trucks, 'truck')}", xmargin=0.18)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter("{x:,g}")
    return figure


def service_against_payouts(situation: Situation, colours: Colours) -> Figure:
    """With one fleet, a point for each policy. With more, a curve for each controller and fleet."""
    variants = situation.distinct()
    several = len(situation.fleets()) > 1
    figure = new_figure(situation.title, 5.6)
    axes = figure.subplots()
    keys = {}
    groups = _group(variants, lambda variant: variant.family if several else variant.policy)
    for (name, group), marker in zip(groups.items(), cycle(_MARKERS)):
        look: dict[str, Any] = {"color": colours[name], "marker": marker, "ms": 5 if several else 8}
        keys[name] = Line2D([], [], ls="", **look)
        for trucks, curve in _group(group, lambda variant: variant.trucks_used).items():
            _plot(axes, curve, "payouts", "service_level", lw=1, **look)
            if several and (trucks or len(curve) > 1):
                last = max(curve, key=lambda variant: variant.mean("payouts"))
                end = last.mean("payouts"), last.mean("service_level")
                axes.annotate(str(trucks), end, (6, 2), textcoords="offset points", fontsize=8)
    names = [short(name, 28) for name in keys][:MOST_SHOWN]
    axes.legend([*keys.values()][:MOST_SHOWN], names, loc=2, bbox_to_anchor=(1.01, 1))
    axes.set(xlabel=_payouts_label(situation), ylabel="service level")
    # With few seeds an interval can run past what is possible, and the axes need not follow it.
    (left, right) = axes.get_xlim()
    top = axes.get_ylim()[1]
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
    """A panel for each controller run at several payout levels.

    It has the chosen fleet, or else the smallest that was run so.
    """
    groups = _group(situation.distinct(), lambda variant: (variant.trucks_used, variant.family))
    curves: dict[str, tuple[str, list[Variant]]] = {}
    chosen = situation.chosen.trucks_used if situation.chosen else None
    for trucks, family in sorted(groups, key=lambda key: (key[0] != chosen, key)):
        curve = groups[trucks, family]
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
    return f"payouts in {count(situation.settings['days'], 'day')}, {situation.currency}"


def _group(variants: Iterable[Variant], key: Callable[[Variant], Key]) -> dict[Key, list[Variant]]:
    groups = defaultdict(list)
    for variant in variants:
        groups[key(variant)].append(variant)
    return groups
