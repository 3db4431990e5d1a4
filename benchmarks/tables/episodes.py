"""The tables that are computed from stored episodes: a sweep's in docs/results/, or the suite's.

A ratio is taken seed by seed, and then averaged.

A sweep's `decision_seconds` is not shown. Planners in one process share the table V, and whichever
comes first pays for building it. Scripts that time policies in turns give those figures.
"""

from functools import cache

import numpy as np
import polars as pl

from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.suite import compare_cards
from bikeshare_env.baselines.suite.comparison import tables as compared
from bikeshare_env.baselines.sweep import read_episodes
from bikeshare_env.baselines.sweep.episodes_csv import with_later_settings
from bikeshare_env.sim.settings import preset
from bikeshare_env.tasks import SUITES

from . import figures

CITIES = {"london-like": "`london-like`", "london": "London"}
DAY_TYPES = ("weekday", "weekend")
USUAL = {"trucks": 4, "demand_bias": 1, "demand_swing": 0}


@cache
def stored(name):
    table = with_later_settings(read_episodes(figures.path(name)))
    if (table["status"] != "done").any():
        raise ValueError(f"{name}.csv is unfinished")
    return table.with_columns(events=pl.col("empty_events") + pl.col("full_events")).sort("seed")


def situations(study):
    """A label and a study's episodes, for each city and day type."""
    for city, label in CITIES.items():
        for day_type in DAY_TYPES:
            yield f"{label}, {day_type}", stored(f"{study}-{city}").filter(day_type=day_type)


def distinct(column):
    return column.unique().sort().to_list()


def cell(table, policy, **settings):
    """One policy's episodes, in order of seed."""
    own = preset(table["world"][0], table["demand"][0])
    usual = {name: own.get(name, value) for name, value in USUAL.items()}
    rows = table.filter(policy=policy, **usual | settings)
    if rows["seed"].to_list() != distinct(table["seed"]):
        raise ValueError(f"{policy} with {settings} needs one episode for each seed")
    return rows


def mean_cost(episodes):
    return episodes["cost"].mean()


def mean_payouts(episodes):
    return episodes["payouts"].mean()


def family(table, name):
    """The episodes of each of a policy's variants, from the lowest payouts to the highest."""
    variants = [policy for policy in distinct(table["policy"]) if policy.partition(":")[0] == name]
    return sorted((cell(table, policy) for policy in variants), key=mean_payouts)


def named(episodes):
    return f"`{episodes['policy'][0]}`"


def whole(values):
    return f"{estimate(values):,.0f}"


def percent(shares):
    return f"{estimate(100 * shares):.1f}"


def totals(episodes, *metrics):
    return [whole(episodes[metric]) for metric in metrics]


def cost_gap(episodes, others):
    """The paired difference in cost, or nothing for a policy against itself."""
    if named(episodes) == named(others):
        return ""
    return f"{estimate(episodes['cost'] - others['cost']):+,.0f}"


def leaderboard(name, day_type):
    table = stored(name).filter(day_type=day_type)
    paper = cell(table, "paper")
    entries = [cell(table, policy) for policy in distinct(table["policy"])]
    yield "Policy", "Service level, %", "Events", "Payouts, £", "Cost", "Cost − `paper`'s"
    for own in sorted(entries, key=mean_cost):
        service = f"{estimate(100 * own['service_level']):.2f}"
        yield named(own), service, *totals(own, "events", "payouts", "cost"), cost_gap(own, paper)


def policy_label(label):
    """A card's label, with the name as code."""
    name, space, aside = label.partition(" ")
    return f"`{name}`{space}{aside}"


def suite_leaderboard(suite):
    _, *rows = benchmark(suite=suite).leaderboard()
    yield "Policy", "Score", f"Cost over `{SUITES[suite].yardstick}`'s", "ms a decision"
    for policy, *cells in rows:
        yield policy_label(policy), *cells


def suite_tasks(suite):
    """`none` scores 0, and is left out."""
    (_, *tasks), *rows = benchmark(suite=suite).task_scores()
    yield "Policy", *(f"`{task}`" for task in tasks)
    for policy, *scores in rows:
        if policy != "none":
            yield policy_label(policy), *scores


def suite_tracks(suite):
    """The entries that ship, as `bikeshare compare` gives them."""
    yardstick = SUITES[suite].yardstick
    yield "Track", "Entry", "Runs", "IQM", f"Cost over `{yardstick}`'s", "P(better)", "CPU minutes"
    for row in compare_cards([benchmark(suite=suite)]).entries:
        if row.track:
            yield f"`{row.track}`", f"`{row.entry}`", *compared.cells(row)[1:]


def payout_levels():
    """Each variant of `paper`, beside the variant of `value` that pays most without paying more."""
    each = "Events", "Payouts, £"
    yield "", "Paper's", *each, "Ours", *each, "Events, % of paper's"
    for label, table in situations("value"):
        ladder = [cell(table, "value-router"), *family(table, "value")]
        for paper in family(table, "paper"):
            ours = [own for own in ladder if mean_payouts(own) <= mean_payouts(paper)][-1]
            yield (
                label,
                named(paper),
                *totals(paper, "events", "payouts"),
                named(ours),
                *totals(ours, "events", "payouts"),
                percent(ours["events"] / paper["events"]),
            )
            label = ""


def routers():
    yield (
        "",
        "`greedy`",
        "`value-router`",
        "% of `greedy`'s",
        "`greedy`, 8 trucks",
        "`value-router` matches it with",
        "Its events then",
    )
    for label, table in situations("value"):
        greedy = cell(table, "greedy", trucks=4)["events"]
        greedy_with_eight = cell(table, "greedy", trucks=8)["events"]
        fleets = distinct(table.filter(policy="value-router")["trucks"])
        ours = {trucks: cell(table, "value-router", trucks=trucks)["events"] for trucks in fleets}
        enough = min(trucks for trucks in fleets if ours[trucks].mean() <= greedy_with_eight.mean())
        if enough > 1 and enough - 1 not in fleets:
            raise ValueError(f"{label}: {enough - 1} trucks were not tried")
        yield (
            label,
            whole(greedy),
            whole(ours[4]),
            percent(ours[4] / greedy),
            whole(greedy_with_eight),
            str(enough),
            whole(ours[enough]),
        )


def wrong_forecasts():
    yield (
        "",
        "Demand",
        "`paper` events",
        "Payouts, £",
        "`value` events",
        "Payouts, £",
        "Events, % of paper's",
    )
    demands = {
        "30% below": {"demand_bias": 0.7},
        "as forecast": {},
        "30% above": {"demand_bias": 1.3},
        "swings, σ = 0.3": {"demand_swing": 0.3},
    }
    for label, table in situations("value"):
        for demand, settings in demands.items():
            paper = cell(table, "paper", **settings)
            ours = cell(table, "value", **settings)
            yield (
                label,
                demand,
                *totals(paper, "events", "payouts"),
                *totals(ours, "events", "payouts"),
                percent(ours["events"] / paper["events"]),
            )
            label = ""


def value_parts():
    table = stored("value-parts-london-like")
    value = cell(table, "value")
    yield "Policy", "Events", "Payouts, £", "Cost", "Cost − `value`'s"
    for policy in distinct(table["policy"]):
        own = cell(table, policy)
        yield named(own), *totals(own, "events", "payouts", "cost"), cost_gap(own, value)


def optimum():
    yield "Control", "Policy", "Cost", "Above the optimum, paired"
    for table in figures.read("optimum").partition_by("control"):
        best, *others = table.partition_by("policy")
        exact = f"optimum, whose expected cost is {best['exact'][0]:.2f}"
        yield best["control"][0], exact, f"{estimate(best['cost']):.2f}", ""
        for own in others:
            excess = estimate(own["cost"] - best["cost"])
            yield "", named(own), f"{estimate(own['cost']):.2f}", f"{excess:+.2f}"


def more_bikes():
    yield "", "Policy", *(f"{share}% of the bikes" for share in range(90, 131, 10))
    for label, table in situations("more-bikes"):
        for policy in ("none", "paper"):
            fleets = [cell(table, policy, bikes=bikes) for bikes in distinct(table["bikes"])]
            yield label, f"`{policy}`", *(percent(own["service_level"]) for own in fleets)
            label = ""


def fleet():
    def service_and_payouts(own):
        return f"{percent(own['service_level'])}, £{whole(own['payouts'] / own['days'])}"

    table = stored("fleet-london-like")
    variants = [own["policy"][0] for own in family(table, "value")]
    yield "Trucks", "No offers", *(f"`{name}`" for name in variants)
    for trucks in distinct(table["trucks"]):
        unpaid = cell(table, "value-router", trucks=trucks)
        paid = [cell(table, name, trucks=trucks) for name in variants]
        yield str(trucks), percent(unpaid["service_level"]), *map(service_and_payouts, paid)


def shipped_agent():
    yield (
        "",
        "Neutral",
        "Random",
        "`paper` at its best α",
        "`ppo`",
        "`value`",
        "`ppo` − `paper`",
        "`ppo` − `value`",
    )
    for label, table in situations("learned"):
        paper = min(cell(table, "greedy"), *family(table, "paper"), key=mean_cost)
        ppo = cell(table, "ppo")
        value = cell(table, "value")
        yield (
            label,
            whole(cell(table, "none")["cost"]),
            whole(cell(table, "random:encoding=discrete,price_levels=41")["cost"]),
            f"{whole(paper['cost'])} ({named(paper)})",
            whole(ppo["cost"]),
            whole(value["cost"]),
            cost_gap(ppo, paper),
            cost_gap(ppo, value),
        )


def small_agents():
    table = stored("training-small")
    none = mean_cost(cell(table, "none"))
    value = mean_cost(cell(table, "value"))

    def gap_closed(episodes):
        return (none - mean_cost(episodes)) / (none - value)

    yield "Policy", "Steps", "CPU seconds", "Cost, for each training seed", "Gap closed, %"
    for policy in distinct(table["policy"]):
        if not policy.startswith("runs/"):
            own = cell(table, policy)
            yield named(own), "", "", whole(own["cost"]), f"{100 * gap_closed(own):.0f}"
    for (agent,), points in figures.read("curves-small").group_by("agent", maintain_order=True):
        ends = points.group_by("seed", maintain_order=True).last()
        runs = [cell(table, f"runs/small/{agent}-{seed}") for seed in ends["seed"]]
        yield (
            f"**{agent}**",
            f"{round(ends['steps'].mean(), -4):,.0f}",
            f"{ends['cpu_seconds'].mean():.0f}",
            ", ".join(whole(run["cost"]) for run in runs),
            whole(100 * np.array([gap_closed(run) for run in runs])),
        )


TABLES = (
    leaderboard,
    suite_leaderboard,
    suite_tasks,
    suite_tracks,
    payout_levels,
    routers,
    wrong_forecasts,
    value_parts,
    optimum,
    more_bikes,
    fleet,
    shipped_agent,
    small_agents,
)
