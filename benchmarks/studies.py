"""The docs' result tables, each a function of the episodes stored in docs/results/.

A table is a header and then rows. A ratio is taken seed by seed, and then averaged.
"""

from functools import cache

import numpy as np
import polars as pl
from measured import RESULTS, read_table

from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.sweep import read_episodes
from bikeshare_env.baselines.sweep.episodes_csv import with_later_settings
from bikeshare_env.sim.presets import preset

CITIES = {"london-like": "`london-like`", "london": "London"}
DAY_TYPES = ("weekday", "weekend")
HEADLINE_ROWS = ("recorded", "frozen", "replayed", "drawn")
USUAL = {"trucks": 4, "demand_bias": 1, "demand_swing": 0}


@cache
def stored(name):
    table = with_later_settings(read_episodes(RESULTS / f"{name}.csv"))
    if (table["status"] != "done").any():
        raise ValueError(f"{name}.csv is unfinished")
    return table.with_columns(events=pl.col("empty_events") + pl.col("full_events")).sort("seed")


def situations(study):
    for city, label in CITIES.items():
        for day_type in DAY_TYPES:
            yield f"{label}, {day_type}", stored(f"{study}-{city}").filter(day_type=day_type)


def cell(table, policy, **settings):
    """One policy's episodes, in order of seed."""
    own = preset(table["world"][0], table["demand"][0])
    usual = {name: own.get(name, value) for name, value in USUAL.items()}
    rows = table.filter(policy=policy, **usual | settings)
    if rows["seed"].to_list() != table["seed"].unique(maintain_order=True).to_list():
        raise ValueError(f"{policy} with {settings} needs one episode for each seed")
    return rows


def family(table, name):
    """The episodes of each of a policy's variants, from the lowest payouts to the highest."""
    names = {policy for policy in table["policy"] if policy.partition(":")[0] == name}
    return sorted((cell(table, policy) for policy in names), key=lambda e: e["payouts"].mean())


def named(episodes):
    return f"`{episodes['policy'][0]}`"


def whole(values):
    return f"{estimate(values):,.0f}"


def percent(shares):
    return f"{estimate(100 * shares):.1f}"


def measured(name):
    """A stored table. A first cell that repeats the one above is left blank."""
    rows, above = read_table(name), None
    yield tuple(rows[0])
    for first, *rest in (row.values() for row in rows):
        yield "" if first == above else first, *rest
        above = first


def leaderboard(name, day_type):
    table = stored(name).filter(day_type=day_type)
    yield (
        "Policy",
        "Service level, %",
        "Events",
        "Payouts, £",
        "Cost",
        "Cost − `paper`'s",
        "ms a step",
    )
    entries = [cell(table, policy) for policy in sorted(set(table["policy"]))]
    for own in sorted(entries, key=lambda own: own["cost"].mean()):
        gap = estimate(own["cost"] - cell(table, "paper")["cost"])
        yield (
            named(own),
            f"{estimate(100 * own['service_level']):.2f}",
            *(whole(own[metric]) for metric in ("events", "payouts", "cost")),
            "" if own["policy"][0] == "paper" else f"{gap:+,.0f}",
            f"{1000 * own['decision_seconds'].median():.2f}",
        )


def suite_leaderboard():
    _, *rows = benchmark().leaderboard()
    yield "Policy", "Score", "Cost over `value`'s", "ms a decision"
    yield from ((f"`{policy}`", *cells) for policy, *cells in rows)


def suite_tasks():
    (_, *policies), *tasks = zip(*benchmark().task_scores(), strict=True)
    yield "Task", *(f"`{policy}`" for policy in policies[:-1])  # The last is `none`.
    yield from ((f"`{task}`", *cells[:-1]) for task, *cells in tasks)


def payout_levels():
    yield (
        "",
        "Paper's",
        "Events",
        "Payouts, £",
        "Ours",
        "Events",
        "Payouts, £",
        "Events, % of paper's",
    )
    for label, table in situations("value"):
        ladder = [cell(table, "value-router"), *family(table, "value")]
        for paper in family(table, "paper"):
            ours = [own for own in ladder if own["payouts"].mean() <= paper["payouts"].mean()][-1]
            sides = [(named(e), whole(e["events"]), whole(e["payouts"])) for e in (paper, ours)]
            yield label, *sides[0], *sides[1], percent(ours["events"] / paper["events"])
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
        greedy, eight = (cell(table, "greedy", trucks=trucks)["events"] for trucks in (4, 8))
        fleets = sorted(set(table.filter(policy="value-router")["trucks"]))
        ours = {trucks: cell(table, "value-router", trucks=trucks)["events"] for trucks in fleets}
        enough = min(trucks for trucks in fleets if ours[trucks].mean() <= eight.mean())
        if enough > 1 and enough - 1 not in fleets:
            raise ValueError(f"{label}: {enough - 1} trucks were not tried")
        figures = whole(greedy), whole(ours[4]), percent(ours[4] / greedy), whole(eight)
        yield label, *figures, str(enough), whole(ours[enough])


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
            paper, ours = (cell(table, policy, **settings) for policy in ("paper", "value"))
            figures = [whole(own[key]) for own in (paper, ours) for key in ("events", "payouts")]
            yield label, demand, *figures, percent(ours["events"] / paper["events"])
            label = ""


def value_parts():
    table = stored("value-parts-london-like")
    yield "Policy", "Events", "Payouts, £", "Cost", "Cost − `value`'s"
    for policy in sorted(set(table["policy"])):
        own = cell(table, policy)
        gap = f"{estimate(own['cost'] - cell(table, 'value')['cost']):+,.0f}"
        figures = (whole(own[metric]) for metric in ("events", "payouts", "cost"))
        yield named(own), *figures, "" if policy == "value" else gap


def optimum():
    yield "Control", "Policy", "Cost", "Above the optimum, paired"
    for table in pl.read_csv(RESULTS / "optimum.csv").partition_by("control"):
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
            fleets = (cell(table, policy, bikes=bikes) for bikes in sorted(set(table["bikes"])))
            yield label, f"`{policy}`", *(percent(own["service_level"]) for own in fleets)
            label = ""


def fleet():
    table = stored("fleet-london-like")
    names = [own["policy"][0] for own in family(table, "value")]
    yield "Trucks", "No offers", *(f"`{name}`" for name in names)
    for trucks in sorted(set(table["trucks"])):
        unpaid, *paid = (cell(table, name, trucks=trucks) for name in ("value-router", *names))
        yield (
            str(trucks),
            percent(unpaid["service_level"]),
            *(f"{percent(e['service_level'])}, £{whole(e['payouts'] / e['days'])}" for e in paid),
        )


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
        names = "none", "random:encoding=discrete,price_levels=41", "ppo", "value"
        neutral, chance, ppo, value = (cell(table, name)["cost"] for name in names)
        rivals = [cell(table, "greedy"), *family(table, "paper")]
        best = min(rivals, key=lambda own: own["cost"].mean())
        costs = whole(neutral), whole(chance), f"{whole(best['cost'])} ({named(best)})"
        gaps = (f"{estimate(ppo - other):+,.0f}" for other in (best["cost"], value))
        yield label, *costs, whole(ppo), whole(value), *gaps


def small_agents():
    table, curves = stored("training-small"), pl.read_csv(RESULTS / "curves-small.csv")
    none, value = (cell(table, policy)["cost"] for policy in ("none", "value"))
    yield "Policy", "Steps", "CPU seconds", "Cost, for each training seed", "Gap closed, %"

    def closed(costs):
        return (none.mean() - costs.mean()) / (none.mean() - value.mean())

    for policy in sorted({name for name in table["policy"] if not name.startswith("runs/")}):
        costs = cell(table, policy)["cost"]
        yield f"`{policy}`", "", "", whole(costs), f"{100 * closed(costs):.0f}"
    for (agent,), points in curves.group_by("agent", maintain_order=True):
        ends = points.group_by("seed", maintain_order=True).last()
        runs = [cell(table, f"runs/small/{agent}-{seed}")["cost"] for seed in ends["seed"]]
        effort = f"{round(ends['steps'].mean(), -4):,.0f}", f"{ends['cpu_seconds'].mean():.0f}"
        gap = whole(100 * np.array([closed(costs) for costs in runs]))
        yield f"**{agent}**", *effort, ", ".join(map(whole, runs)), gap


def validation_headline():
    rows = [row for row in read_table("validation") if row.pop("Month") == "Mean"]
    yield tuple(rows[0])
    yield from (tuple(row.values()) for row in rows if row["Row"][1:-1] in HEADLINE_ROWS)
