"""Check the paper's claims (sections 6.2 and 7) against stored sweeps, as a Markdown table.

    bikeshare sweep paper -o runs/paper
    bikeshare sweep more-bikes -o runs/more-bikes
    python benchmarks/claims.py runs/paper runs/more-bikes

Each criterion is a figure for every seed and a bound.
It is met if the whole 95% interval is on the claim's side of the bound, fails if the whole
interval is on the other, and is otherwise undecided. Only the paper's own controller counts.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from bikeshare_env import InputError
from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.sweep import read_episodes

DAY_TYPES = ("weekday", "weekend")
UNPAID = "greedy"
CLAIMS = {
    1: "1. More trucks and more payouts each raise the service level",
    2: "2. Both have diminishing returns",
    3: "3. Weekends are served better than weekdays",
    4: "4. Prices alone hold weekends above 87%",
    5: "5. Prices alone do little on weekdays",
    6: "6. Empty events far outnumber full events",
    7: "7. Most events fall on a few stations, and in the commuter peaks",
    8: "The guess: more bikes would help",
}


class Check(NamedTuple):
    claim: int
    what: str
    by_seed: Floats
    bound: float
    above: bool = True

    @property
    def outcome(self) -> str:
        low, high = estimate(self.by_seed).interval or (np.nan, np.nan)
        if not (low > self.bound or high < self.bound):
            return "undecided"
        return "met" if (low > self.bound) == self.above else "fails"


class Study:
    """One city's finished episodes, of the policies whose names match a pattern."""

    def __init__(self, table: pl.DataFrame, policies: str) -> None:
        self.table = table.filter(pl.col("policy").str.contains(policies))
        if self.table.is_empty() or (self.table["status"] != "done").any():
            raise InputError("the sweep is unfinished, or lacks the paper's controller")
        self.seeds = self.values("seed")

    def values(self, column: str) -> list[int]:
        return self.table[column].unique().sort().to_list()

    def __call__(self, metric: str, **cell: object) -> Floats:
        """(seeds,) one metric of one cell of the grid."""
        rows = self.table.filter(**cell).sort("seed")
        if rows["seed"].to_list() != self.seeds:
            raise InputError(f"the table needs exactly one episode for each seed of {cell}")
        return rows[metric].to_numpy().astype(float)

    def grid(self, metric: str, day_type: str) -> Floats:
        """(fleets, payout levels, seeds). Levels run from no offers to the lowest alpha."""
        paid = set(self.table["policy"]) - {UNPAID}
        levels = [UNPAID, *sorted(paid, key=lambda name: -float(name.partition("=")[2]))]
        return np.array(
            [
                [self(metric, day_type=day_type, trucks=trucks, policy=name) for name in levels]
                for trucks in self.values("trucks")
            ]
        )


def paper_checks(study: Study) -> Iterator[Check]:
    fleets = study.values("trucks")
    if len(fleets) < 3 or fleets[0] or study.table["policy"].n_unique() < 3:
        raise InputError("the study needs 3 fleets from 0 trucks up, and 2 alphas beside greedy")
    service = {day: 100 * study.grid("service_level", day) for day in DAY_TYPES}
    for day in DAY_TYPES:
        by_trucks = service[day][:, 0]  # With no offers.
        by_level = service[day][0]  # With no trucks.
        what = f"{day}: points gained by {fleets[-1]} trucks alone"
        yield Check(1, what, by_trucks[-1] - by_trucks[0], 0)
        what = f"{day}: points gained by the highest payouts alone"
        yield Check(1, what, by_level[-1] - by_level[0], 0)
        middle = fleets[(len(fleets) - 1) // 2]
        what = f"{day}: gain per truck from 0 to {middle}, minus that from {middle} to {fleets[-1]}"
        yield Check(2, what, _flattening(np.array(fleets)[:, None], by_trucks), 0)
        what = f"{day}: gain per £1,000 below the middle payout level, minus that above it"
        yield Check(2, what, _flattening(study.grid("payouts", day)[0] / 1000, by_level), 0)

        empty, full = (study.grid(kind, day) for kind in ("empty_events", "full_events"))
        what = f"{day}: empty events for each full one, with trucks alone or prices alone"
        yield Check(6, what, _edges(empty) / _edges(full), 2)
        what = f"{day}: % of events at the worst tenth of stations, with no control"
        yield Check(7, what, 100 * study.grid("worst_tenth_share", day)[0, 0], 50)

    gap = service["weekend"] - service["weekday"]
    yield Check(3, "points by which weekends lead, with no control", gap[0, 0], 0)
    yield Check(3, "points by which weekends lead, over the whole grid", gap.mean(axis=(0, 1)), 0)
    best = {day: max(service[day][0, 1:], key=np.mean) for day in DAY_TYPES}
    yield Check(4, "service level, %, at the best payout level", best["weekend"], 87)
    removed = 100 * (1 - (100 - best["weekday"]) / (100 - service["weekday"][0, 0]))
    yield Check(5, "% of events removed at the best payout level", removed, 25, above=False)
    what = "weekday: % of events in 07:00-10:00 and 16:00-19:00, with no control"
    yield Check(7, what, 100 * study.grid("peak_share", "weekday")[0, 0], 50)


def bike_checks(study: Study, usual: int) -> Iterator[Check]:
    larger = [bikes for bikes in study.values("bikes") if bikes > usual]
    if not larger:
        raise InputError(f"the second sweep has no fleet above the first one's {usual:,} bikes")
    for day in DAY_TYPES:
        for policy in ("none", "paper"):
            before, after = (
                study("service_level", day_type=day, policy=policy, bikes=bikes)
                for bikes in (usual, larger[0])
            )
            what = f"{day}: points gained by {larger[0] / usual - 1:.0%} more bikes, `{policy}`"
            yield Check(8, what, 100 * (after - before), 0)


def _flattening(x: Floats, y: Floats) -> Floats:
    """The slope of a curve up to its middle point, less the slope from there on."""
    mid = (len(y) - 1) // 2
    return (y[mid] - y[0]) / (x[mid] - x[0]) - (y[-1] - y[mid]) / (x[-1] - x[mid])


def _edges(grid: Floats) -> Floats:
    """The sum over the cells without offers or without trucks, which the paper's figures show."""
    return grid[:, 0].sum(axis=0) + grid[0, 1:].sum(axis=0)


def verdict(outcomes: set[str]) -> str:
    if "met" in outcomes:
        return "holds" if outcomes == {"met"} else "holds in part"
    return "does not hold" if "fails" in outcomes else "undecided"


def markdown(checks: list[Check]) -> str:
    lines = ["| claim | verdict | measure | must be | figure | outcome |", "| --- " * 6 + "|"]
    for claim, group in groupby(sorted(checks, key=lambda c: c.claim), key=lambda c: c.claim):
        own = list(group)
        start = [CLAIMS[claim], f"**{verdict({check.outcome for check in own})}**"]
        for check in own:
            bound = f"{'over' if check.above else 'under'} {check.bound:g}"
            cells = [*start, check.what, bound, f"{estimate(check.by_seed):.2f}", check.outcome]
            lines.append(f"| {' | '.join(cells)} |")
            start = ["", ""]
    return "\n".join(lines)


def all_checks(paper: pl.DataFrame, more_bikes: pl.DataFrame | None) -> list[Check]:
    checks = list(paper_checks(Study(paper, r"^(greedy|paper:alpha=[^,]+)$")))
    if more_bikes is not None:
        if set(paper["city_fingerprint"]) != set(more_bikes["city_fingerprint"]):
            raise InputError("the two sweeps ran on different cities")
        checks += bike_checks(Study(more_bikes, "^(none|paper)$"), paper["bikes"][0])
    return checks


def main() -> None:
    parser = argparse.ArgumentParser(description="Check the paper's claims against stored sweeps.")
    parser.add_argument("paper", help="the folder or table of a sweep of paper.toml")
    parser.add_argument("more_bikes", nargs="?", help="the same for more-bikes.toml")
    paths = parser.parse_args()
    try:
        more_bikes = read_episodes(paths.more_bikes) if paths.more_bikes else None
        print(markdown(all_checks(read_episodes(paths.paper), more_bikes)))
    except InputError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
