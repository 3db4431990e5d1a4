"""The chosen mix with what is shown beside it, and how each is put in words."""

from dataclasses import dataclass, replace

from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.baselines.report.fleet import cheapest
from bikeshare_env.baselines.report.fleet.cheapest import Mix
from bikeshare_env.baselines.report.fleet.question import MEASURES, SERVICE, Question
from bikeshare_env.baselines.report.fleet.rerun import (
    DETOUR_COST,
    RELUCTANCE,
    Offers,
    Rerun,
    rerun,
)
from bikeshare_env.baselines.report.variants import Situation
from bikeshare_env.wording import count

RELUCTANT = f"If riders mind a detour {RELUCTANCE} times as much"


@dataclass(frozen=True, eq=False)
class Answer:
    """One situation's answer to a question.

    Attributes:
        situation: with the chosen fleet as the one that its tables and figures lead with.
        mixes: all that were run, the cheapest first.
        chosen: the cheapest that meets the targets, or else the closest.
        unpaid: the same among those that pay riders nothing, if any was run.
        reluctant: the chosen one with riders who mind a detour more.
        offers: those of the chosen one.
        obstacle: why either of the last two is unknown.
    """

    situation: Situation
    question: Question
    mixes: list[Mix]
    chosen: Mix
    unpaid: Mix | None
    reluctant: Mix | None
    offers: Offers | None
    obstacle: str

    @property
    def found(self) -> bool:
        return self.chosen.meets(self.question)

    @property
    def in_doubt(self) -> bool:
        """Whether it meets the targets by its means, but not by its intervals."""
        return self.found and not self.chosen.surely_meets(self.question)

    def money(self, amount: float | Estimate, spec: str = ",.0f") -> str:
        return self.situation.money(amount, spec)

    def service(self, mix: Mix) -> str:
        """Its service level, and its minutes if a target names them."""
        named = {SERVICE, *(target.metric for target in self.question.targets)}
        levels = [
            f"{self.question.format(metric, Estimate(mix.levels[metric].mean, None))} {title}"
            for metric, title in MEASURES.items()
            if metric in named
        ]
        return " and ".join(levels) + " a station a day" * (len(levels) > 1)

    def finding(self) -> str:
        """What the command prints. Its first line names the policy, for the analyst."""
        lines = [self._first_line()]
        if self.chosen.pays:
            lines += [self.about_offers(), self.without_offers(), self.with_reluctant_riders()]
        return "\n".join(lines)

    def _first_line(self) -> str:
        question, variant = self.question, self.chosen.variant
        warning = cheapest.drift_warning(self.situation, variant)
        level = f"{variant.estimate(SERVICE):.4f}"
        (first, *more) = question.targets
        # Scripts may read the wording for a service level alone, which is that of release 1.0.
        plain = first.metric == SERVICE and not more
        if not self.found and plain:
            text = (
                f"Nothing that was run reaches a service level of {first.limit:g}. "
                f"The highest is {level}, by {variant.label}."
            )
        elif not self.found:
            text = (
                f"Nothing that was run reaches {question.wanted}. "
                f"The closest is {variant.label}, with {self.service(self.chosen)}."
            )
        else:
            text = (
                f"At {self.money(question.truck_hour_cost, 'g')} a truck-hour, the cheapest mix "
                f"run that reaches {f'{first.limit:g}' if plain else question.wanted} is "
                f"{variant.policy} with {count(variant.trucks_used, 'truck')}: "
                f"{self.money(self.chosen.total)} a day, for "
                f"{f'a service level of {level}' if plain else self.service(self.chosen)}."
            )
        doubt = "The episodes run do not rule out that it falls short." * self.in_doubt
        return " ".join(filter(None, [text, doubt, warning]))

    def about_offers(self) -> str:
        episodes = self.chosen.variant.episodes
        each = episodes["payouts"].to_numpy().sum() / max(episodes["customers"].to_numpy().sum(), 1)
        spread = f"Payouts come to {self.money(100 * each, ',.2f')} for every 100 customers."
        if (offers := self.offers) is None:
            cause = self.obstacle or "the episode that was played again had none"
            return f"The typical offer is not known, as {cause}. {spread}"
        low, median, high = (self.money(price, ",.2f") for price in offers[1:])
        share = "Under 1%" if offers.share < 0.01 else f"About {offers.share:.0%}"
        middle = "" if low == high else f", and half are from {low} to {high}"
        return (
            f"{share} of riders are offered money to dock at a nearby station instead. "
            f"The typical offer is {median}{middle}. Only those who accept are paid. {spread}"
        )

    def without_offers(self) -> str:
        if (mix := self.unpaid) is None:
            return "No mix without offers was run. Add the policy value-router to the sweep."
        facts = (
            f"{count(mix.variant.trucks_used, 'truck')}, at {self.money(mix.total.mean)} a day "
            f"for {self.service(mix)}"
        )
        if not mix.meets(self.question):
            return f"Without offers, no mix that was run meets the target. The closest is {facts}."
        more = self.money(mix.total.mean - self.chosen.total.mean)
        return f"Without offers, the cheapest mix is {facts}. That is {more} a day more."

    def with_reluctant_riders(self) -> str:
        if (mix := self.reluctant) is None:
            usual = self.situation.settings[DETOUR_COST]
            return (
                f"{RELUCTANT}, the result is not known, as {self.obstacle}. A sweep with "
                f"--set {DETOUR_COST}={usual:g},{RELUCTANCE * usual:g} would hold it."
            )
        meets = mix.meets(self.question)
        verdict = ("still meets" if self.found else "meets") if meets else "misses"
        return (
            f"{RELUCTANT}, the same mix gives {self.service(mix)}, at "
            f"{self.money(mix.total.mean)} a day. That {verdict} the target."
        )


def answer(
    situation: Situation,
    question: Question,
    others: list[Situation],
    play: bool | None = None,
    progress: bool = False,
) -> Answer:
    """`others` are the table's situations, and `play` is `write_report`'s."""
    mixes = cheapest.all_mixes(situation, question)
    chosen = cheapest.best(mixes, question)
    unpaid = [mix for mix in mixes if not mix.pays]
    # Riders who are offered nothing make no choice that the cost of a detour could change.
    again = rerun(chosen.variant, situation, others, play, progress) if chosen.pays else Rerun()
    reluctant = cheapest.priced(again.reluctant, situation, question) if again.reluctant else None
    return Answer(
        situation=replace(situation, chosen=chosen.variant),
        question=question,
        mixes=mixes,
        chosen=chosen,
        unpaid=cheapest.best(unpaid, question) if unpaid else None,
        reluctant=reluctant,
        offers=again.offers,
        obstacle=again.obstacle,
    )
