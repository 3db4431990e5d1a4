"""An operator's question: which mix of trucks and payouts reaches a service level for least?"""

from typing import NamedTuple

from pydantic import Field

from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.report.document import Table
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.settings import Settings
from bikeshare_env.wording import count

_MIXES_LISTED = 12
_DRIFT = 0.0025  # Of service level. Less would seldom change a choice of fleet.
_SETTLED_DAYS = 7


class Question(Settings):
    """The service level wanted, as a share, and the pounds that a truck costs an hour."""

    target: float = Field(ge=0, le=1)
    truck_hour_cost: float = Field(ge=0, le=1e9)


class Mix(NamedTuple):
    """Pounds a day. A truck that a policy may use is paid for its whole shift."""

    variant: Variant
    trucks: float
    payouts: Estimate

    @property
    def total(self) -> Estimate:
        return Estimate(self.trucks + self.payouts.mean, self.payouts.margin)


def mixes(situation: Situation, question: Question) -> list[Mix]:
    """For each controller and fleet, the cheapest variant whose mean reaches the target."""
    settings = situation.settings
    hours = settings["shift_end"] - settings["shift_start"]
    shift = (hours if hours >= 0 else hours + 24) * question.truck_hour_cost
    reaching = (
        Mix(v, v.trucks_used * shift, estimate(v.episodes["payouts"] / settings["days"]))
        for v in situation.distinct()
        if v.mean("service_level") >= question.target
    )
    best: dict[tuple[str, int], Mix] = {}
    for mix in sorted(reaching, key=lambda m: (m.total.mean, -m.variant.mean("service_level"))):
        best.setdefault((mix.variant.family, mix.variant.trucks_used), mix)
    return list(best.values())


def answer(situation: Situation, question: Question) -> str:
    if not (found := mixes(situation, question)):
        best = max(situation.variants, key=lambda variant: variant.mean("service_level"))
        return (
            f"Nothing that was run reaches a service level of {question.target:g}. "
            f"The highest is {best.estimate('service_level'):.4f}, by {best.label}."
            f"{_drift_warning(situation, best)}"
        )
    variant = found[0].variant
    doubt = " The episodes run do not rule out that it falls short."
    return (
        f"At £{question.truck_hour_cost:g} a truck-hour, the cheapest mix run that reaches "
        f"{question.target:g} is {variant.policy} with {count(variant.trucks_used, 'truck')}: "
        f"£{found[0].total:,.0f} a day, for a service level of "
        f"{variant.estimate('service_level'):.4f}.{'' if _surely(variant, question) else doubt}"
        f"{_drift_warning(situation, variant)}"
    )


def mixes_table(found: list[Mix], question: Question) -> Table:
    header = ["policy", "trucks", "service level", "whole interval reaches it"]
    header += ["trucks, £ a day", "payouts, £ a day", "total, £ a day"]
    rows = [
        [
            mix.variant.policy,
            str(mix.variant.trucks_used),
            f"{mix.variant.estimate('service_level'):.4f}",
            "yes" if _surely(mix.variant, question) else "no",
            *(f"{pounds:,.0f}" for pounds in (mix.trucks, mix.payouts, mix.total)),
        ]
        for mix in found[:_MIXES_LISTED]
    ]
    return Table("The cheapest way with each controller and fleet", header, rows)


def _surely(variant: Variant, question: Question) -> bool:
    interval = variant.estimate("service_level").interval
    return interval is not None and interval[0] >= question.target


def _drift_warning(situation: Situation, variant: Variant) -> str:
    """Short runs live off the starting fill, which flatters small fleets."""
    advice = "Use a longer burn_in, as `bikeshare sweep fleet` does."
    drift = variant.estimate("drift") if variant.has("drift") else None
    if drift is None or drift.margin is None:
        shown = settled = False
    else:
        # Two standard errors, since with few seeds a whole interval would miss a plain drift.
        error = variant.episodes["drift"].to_numpy().std(ddof=1) / len(variant.episodes) ** 0.5
        shown = abs(drift.mean) > max(_DRIFT, 2 * error)
        settled = abs(drift.mean) + 2 * error <= 2 * _DRIFT
    if drift and shown:
        return (
            " Warning: the days still drift. From the early days to the late, this service level "
            f"moves by {100 * drift.mean:+.2f} points, so it will not last. {advice}"
        )
    if settled or (burn_in := situation.settings["burn_in"]) >= _SETTLED_DAYS:
        return ""
    return (
        f" Warning: after a burn-in of only {count(burn_in, 'day')} the days may still drift, "
        f"and these episodes cannot rule it out. {advice}"
    )
