"""The manager's part of a report: the answer in plain words, its chart and its map."""

from collections.abc import Iterator

from bikeshare_env.baselines.report import places
from bikeshare_env.baselines.report.canvas import picture
from bikeshare_env.baselines.report.document import Heading, Paragraph, Part, Table
from bikeshare_env.baselines.report.fleet import cheapest, stations
from bikeshare_env.baselines.report.fleet.answer import RELUCTANT, Answer
from bikeshare_env.baselines.report.fleet.chart import cost_against_service
from bikeshare_env.baselines.report.fleet.cheapest import Mix
from bikeshare_env.baselines.report.fleet.question import MEASURES, SERVICE
from bikeshare_env.baselines.report.fleet.rerun import DETOUR_COST, RELUCTANCE
from bikeshare_env.baselines.report.variants import Variant
from bikeshare_env.wording import count

CAPTIONS = {
    "mixes": "Cost against service. Each dot is a mix that was run, and a hollow one makes no "
    "offers. Up a line, the offers grow. The shaded side meets the target, and bars are 95% "
    "intervals.",
    "chosen": "Where customers are still let down. An empty event is a customer who finds no bike, "
    "and a full event a rider who finds no dock. A mark's area is in proportion to its events.",
}
_MIXES_LISTED = 12


def section(answer: Answer, number: int, title: str, panels: places.Panels) -> Iterator[Part]:
    """`panels` are those of `places.load_panels`."""
    yield from _opening(answer, title)
    named = {"Chosen" if answer.found else "Closest": answer.chosen}
    if answer.chosen.pays:
        yield Heading(3, "Beside this answer")
        yield Paragraph(answer.without_offers())
        yield Paragraph(answer.with_reluctant_riders())
        others = {"Best without offers": answer.unpaid, RELUCTANT: answer.reluctant}
        named |= {name: mix for name, mix in others.items() if mix}
    else:
        yield Paragraph("It makes no offers, so it does not rest on how much riders mind a detour.")
    yield _table(answer, "The figures, ± their 95% intervals", "mix", named)
    yield Heading(3, "Cost against service")
    yield picture(f"{number}-mixes", cost_against_service(answer, title), CAPTIONS["mixes"])
    yield Heading(3, "Station by station")
    yield from _stations(answer, number, title, panels)
    yield Heading(3, "What this rests on")
    yield from map(Paragraph, _assumptions(answer))


def mixes_table(answer: Answer) -> Table | None:
    """For the analyst."""
    found = cheapest.cheapest_of_each(answer.mixes, answer.question)[:_MIXES_LISTED]
    title = "The cheapest way with each controller and fleet"
    named = {mix.variant.label: mix for mix in found}
    return _table(answer, title, "policy", named) if found else None


def _plainly(variant: Variant) -> str:
    offers = "offers to riders" if variant.mean("payouts") > 0 else "no offers"
    if variant.trucks_used:
        return f"{count(variant.trucks_used, 'truck')} and {offers}"
    return f"{offers} and no trucks"


def _opening(answer: Answer, title: str) -> Iterator[Part]:
    question, mix = answer.question, answer.chosen
    what = _plainly(mix.variant)
    if answer.found:
        yield Heading(2, f"{title}: {what}")
        lead = f"Of the mixes tried, the cheapest that gives {question.wanted} is {what}."
    else:
        yield Heading(2, f"{title}: no mix meets the target")
        lead = f"No mix that was tried gives {question.wanted}. The closest is {what}."
    total = answer.money(mix.total.mean)
    yield Paragraph(f"{lead} It costs {total} a day, and gives {answer.service(mix)}.", lead=True)
    if mix.variant.trucks_used:
        hourly = answer.money(question.truck_hour_cost, "g")
        shift = f"{cheapest.shift_hours(answer.situation):g}-hour shift"
        yield Paragraph(
            f"Trucks cost {answer.money(mix.trucks)} a day, at {hourly} an hour for each {shift}."
        )
    if mix.pays:
        paid = answer.money(mix.payouts.mean)
        yield Paragraph(f"Riders are paid {paid} a day. {answer.about_offers()}")
    warning = cheapest.drift_warning(answer.situation, mix.variant)
    yield from map(Paragraph, filter(None, [_safer(answer), warning]))


def _safer(answer: Answer) -> str:
    """The doubt about the chosen mix, if there is any, with the price of removing it."""
    if not answer.in_doubt:
        return ""
    doubt = "It meets the target on average, but the runs leave room for it to fall short."
    sure = next((mix for mix in answer.mixes if mix.surely_meets(answer.question)), None)
    if sure is None:
        return f"{doubt} A sweep with more seeds would narrow that."
    return (
        f"{doubt} The cheapest mix that leaves no such doubt has {_plainly(sure.variant)}, at "
        f"{answer.money(sure.total.mean)} a day for {answer.service(sure)}."
    )


def _table(answer: Answer, title: str, first: str, named: dict[str, Mix]) -> Table:
    question, currency = answer.question, answer.situation.currency
    shown = [name for name in MEASURES if all(name in mix.levels for mix in named.values())]
    header = [first, "trucks", *(MEASURES[name] for name in shown), "meets the target"]
    header += [f"{name}, {currency} a day" for name in ("trucks", "payouts", "total")]
    rows = [
        [
            name,
            str(mix.variant.trucks_used),
            *(question.format(metric, mix.levels[metric]) for metric in shown),
            "yes" if mix.surely_meets(question) else "on average" if mix.meets(question) else "no",
            *(f"{money:,.0f}" for money in (mix.trucks, mix.payouts, mix.total)),
        ]
        for name, mix in named.items()
    ]
    return Table(title, header, rows)


def _stations(answer: Answer, number: int, title: str, panels: places.Panels) -> Iterator[Part]:
    situation, variant = answer.situation, answer.chosen.variant
    if situation.city is None or variant.label not in panels:
        yield Paragraph("The map and the file of stations need the sweep's whole folder.")
        return
    least = places.least_controlled(situation)
    # The chosen mix goes last, so that it is the one kept if both read the same.
    shown = {_plainly(one): panels[one.label] for one in (least, variant) if one.label in panels}
    figure = places.events_by_station(situation, shown, situation.city, title)
    yield picture(f"{number}-chosen", figure, CAPTIONS["chosen"])
    own = {_plainly(variant): panels[variant.label]}
    yield from places.worst_stations(situation, own, situation.city)
    yield Paragraph(f"{stations.FILE_NAME}, beside this page, has every station.")


def _assumptions(answer: Answer) -> Iterator[str]:
    settings, mix = answer.situation.settings, answer.chosen
    measures = "Service is the share of customers who find both a bike and a dock."
    if mix.levels.keys() != {SERVICE}:
        measures += (
            " Minutes empty and full are those of the average station in a day, from "
            f"{settings['service_hours'].replace('-', ' to ')}."
        )
    yield (
        f"These are simulated results. {measures} The mix is the policy {mix.variant.policy}, "
        f"over {count(len(mix.variant.episodes), 'run')} of {count(settings['days'], 'day')}. "
        f"It is the best of {count(len(answer.mixes), 'option')}, and a cheaper one may lie "
        "between them. Costs are those of trucks and payouts alone."
    )
    if mix.pays:
        usual = settings[DETOUR_COST]
        yield (
            "Nobody has measured how much riders mind a detour. Here each wants from nothing to "
            f"{answer.money(usual, 'g')} for a km, and no offer is above "
            f"{answer.money(settings['max_price'], ',.2f')}. With {RELUCTANCE} times as much, that "
            f"is up to {answer.money(RELUCTANCE * usual, 'g')} a km. The trucks, the policy and "
            "the customers stay the same, and the policy knows how much riders mind."
        )
