"""An operator's question: which mix of trucks and payouts meets the targets for least?"""

from collections.abc import Iterable
from typing import NamedTuple

from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.report.fleet.question import MEASURES, SERVICE, Question
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.errors import InputError
from bikeshare_env.wording import count

_DRIFT = 0.0025  # Of service level. Less would seldom change a choice of fleet.
_SETTLED_DAYS = 7


class Mix(NamedTuple):
    """A variant with its price. A truck that a policy may use is paid for its whole shift.

    Attributes:
        trucks, payouts: money a day.
        levels: each of `MEASURES` that its episodes show, in the unit of a target.
    """

    variant: Variant
    trucks: float
    payouts: Estimate
    levels: dict[str, Estimate]

    @property
    def total(self) -> Estimate:
        return Estimate(self.trucks + self.payouts.mean, self.payouts.margin)

    @property
    def pays(self) -> bool:
        return self.payouts.mean > 0

    def meets(self, question: Question) -> bool:
        """By its means."""
        return all(one.met_by(self.levels[one.metric].mean) for one in question.targets)

    def surely_meets(self, question: Question) -> bool:
        """By the whole of its intervals."""
        return all(one.surely_met_by(self.levels[one.metric]) for one in question.targets)

    def shortfall(self, question: Question) -> float:
        """Its loss as a multiple of what a target allows, for the target that it serves worst."""
        return max(
            one.loss(self.levels[one.metric].mean) / max(one.loss(one.limit), 1e-9)
            for one in question.targets
        )


def check_measured(situation: Situation, question: Question) -> None:
    """Refuse a target that some variant cannot be held to, as that one might be the cheapest."""
    for metric in (one.metric for one in question.targets if one.metric != SERVICE):
        if not all(variant.has(metric) for variant in situation.variants):
            raise InputError(
                f"these episodes lack {metric}, which releases before 1.2 did not count: "
                "run the sweep again, or give a service level as the target"
            )
        if situation.city is None:
            raise InputError(
                f"a target for {metric} is for each station, and the table does not say how many "
                "there are: give the sweep's whole folder"
            )


def shift_hours(situation: Situation) -> float:
    hours: float = situation.settings["shift_end"] - situation.settings["shift_start"]
    return hours if hours >= 0 else hours + 24


def priced(variant: Variant, situation: Situation, question: Question) -> Mix:
    days = situation.settings["days"]
    levels = {SERVICE: variant.estimate(SERVICE)}
    for metric in MEASURES:
        if metric != SERVICE and situation.city is not None and variant.has(metric):
            levels[metric] = estimate(variant.episodes[metric] / (days * situation.city.stations))
    trucks = variant.trucks_used * shift_hours(situation) * question.truck_hour_cost
    return Mix(variant, trucks, estimate(variant.episodes["payouts"] / days), levels)


def all_mixes(situation: Situation, question: Question) -> list[Mix]:
    """Every one that was run, the cheapest first."""
    found = (priced(variant, situation, question) for variant in situation.distinct())
    return sorted(found, key=lambda mix: (mix.total.mean, mix.shortfall(question)))


def best(cheapest_first: list[Mix], question: Question) -> Mix:
    """The cheapest that meets the targets, or else the one that comes closest."""
    meeting = (mix for mix in cheapest_first if mix.meets(question))
    return next(meeting, min(cheapest_first, key=lambda mix: mix.shortfall(question)))


def cheapest_of_each(cheapest_first: Iterable[Mix], question: Question) -> list[Mix]:
    """For each controller and fleet, the cheapest that meets the targets."""
    kept: dict[tuple[str, int], Mix] = {}
    for mix in cheapest_first:
        if mix.meets(question):
            kept.setdefault((mix.variant.family, mix.variant.trucks_used), mix)
    return list(kept.values())


def drift_warning(situation: Situation, variant: Variant) -> str:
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
            "Warning: the days still drift. From the early days to the late, this service level "
            f"moves by {100 * drift.mean:+.2f} points, so it will not last. {advice}"
        )
    if settled or (burn_in := situation.settings["burn_in"]) >= _SETTLED_DAYS:
        return ""
    return (
        f"Warning: after a burn-in of only {count(burn_in, 'day')} the days may still drift, "
        f"and these episodes cannot rule it out. {advice}"
    )
