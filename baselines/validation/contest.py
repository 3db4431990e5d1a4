"""Would a policy beat the operator? Both play the held-out days, and each day is one sample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any, Self

import numpy as np

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.report.document import Heading, Paragraph, Part, Table
from bikeshare_env.baselines.validation.simulate import Runs
from bikeshare_env.wording import text_table

# Each figure of a day, with its heading and number format.
FIGURES = {
    "empty_minutes": ("minutes empty", ".1f"),
    "full_minutes": ("minutes full", ".1f"),
    "events": ("events", ",.0f"),
    "stops": ("stops", ",.0f"),
    "bikes_moved": ("bikes left", ",.0f"),
    "bikes_taken": ("bikes taken", ",.0f"),
    "payouts": ("payouts, £", ",.0f"),
}
# For each kind of demand, its sides and the rows that play them.
SIDES = {
    "replayed": {"none": "replayed_none", "operator": "replayed", "policy": "replayed_policy"},
    "drawn": {"operator": "drawn", "policy": "policy"},
}
DIFFERENCE = "difference"
BIASES = {
    "replayed": "Replayed days favour the operator. Real trips hold only those that succeeded, and "
    "the operator's moves made those very trips possible.",
    "drawn": "Drawn days favour the policy. The operator's recorded moves cannot react to drawn "
    "demand, and the policy can.",
}

_TITLE = "Against the operator"
_HOW = (
    "Figures are a day's, ± a 95% interval over days. Minutes are those of the average station, "
    "from 07:00 to 22:00, and the rest are totals from midnight to 22:00. The operator's stops are "
    "inferred, and miss any of under three bikes."
)

Day = dict[str, dict[str, float]]  # Each row's figures


def day_figures(played: Mapping[str, Runs], compared: Bools) -> Day:
    """Means over each side's runs. `compared` (S,) marks the stations whose minutes count."""
    figures = {}
    for row in (row for sides in SIDES.values() for row in sides.values()):
        runs = played[row]
        empty, full = runs.minutes[..., compared].mean(axis=(0, 2))
        totals = {name: np.mean([run[name] for run in runs.totals]) for name in runs.totals[0]}
        figures[row] = {"empty_minutes": empty, "full_minutes": full, **totals}
    return figures


@dataclass(frozen=True, eq=False)
class Contest:
    """A policy beside the operator's own moves.

    Attributes:
        stand_in: the policy and its trucks, in words.
        days: by demand, side and figure, (D,) each day's value. The side `difference` is the
            policy's less the operator's.
    """

    stand_in: str
    days: dict[str, dict[str, dict[str, Floats]]]

    @classmethod
    def of(cls, stand_in: str, days: Sequence[Day]) -> Self:
        found = {}
        for demand, rows in SIDES.items():
            sides = {
                side: {name: np.array([day[row][name] for day in days]) for name in FIGURES}
                for side, row in rows.items()
            }
            gaps = {name: sides["policy"][name] - sides["operator"][name] for name in FIGURES}
            found[demand] = sides | {DIFFERENCE: gaps}
        return cls(stand_in, found)

    def estimate(self, demand: str, side: str, figure: str) -> Estimate:
        return estimate(self.days[demand][side][figure])

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for demand, sides in self.days.items():
            found[demand] = {side: {} for side in sides} | {"bias": BIASES[demand]}
            for side in sides:
                for name in FIGURES:
                    one = self.estimate(demand, side, name)
                    found[demand][side] |= {name: one.mean, f"{name}_ci": one.interval}
        return found

    def summary(self) -> str:
        gap = self.estimate("replayed", DIFFERENCE, "empty_minutes")
        policy, operator = (
            self.estimate("replayed", side, "empty_minutes").mean for side in ("policy", "operator")
        )
        if gap.margin is None or abs(gap.mean) <= gap.margin:
            verdict = "These days do not tell the two apart"
        else:
            verdict = f"The {'policy' if gap.mean < 0 else 'operator'} does better on that"
        return (
            f"On the real trips, {self.stand_in} leaves a station empty for {policy:.1f} minutes a "
            f"day, and the operator's moves for {operator:.1f}. {verdict}. {_HOW}"
        )

    def table(self, demand: str) -> tuple[list[str], list[list[str]]]:
        """The header, and a row for each figure."""
        sides = self.days[demand]
        names = {"none": "no control", DIFFERENCE: "policy less operator"}
        rows = []
        for name, (title, spec) in FIGURES.items():
            specs = {side: f"+{spec}" if side == DIFFERENCE else spec for side in sides}
            rows.append([title, *(f"{self.estimate(demand, s, name):{specs[s]}}" for s in sides)])
        return [f"{demand} days", *(names.get(side, side) for side in sides)], rows

    def parts(self) -> Iterator[Part]:
        """Its section of the page."""
        yield Heading(2, _TITLE)
        yield Paragraph(self.summary())
        for demand in self.days:
            yield Table(f"With {demand} demand", *self.table(demand))
            yield Paragraph(BIASES[demand])

    def __str__(self) -> str:
        tables = (f"{text_table(*self.table(one))}\n{fill(BIASES[one], 100)}" for one in self.days)
        return "\n\n".join([fill(f"{_TITLE}. {self.summary()}", 100), *tables])
