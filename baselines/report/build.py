"""Putting a report together."""

import re
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from bikeshare_env.baselines.report import cheapest, curves, leaderboards, places
from bikeshare_env.baselines.report.canvas import as_png, as_svg, colours_for, house_style
from bikeshare_env.baselines.report.cheapest import Question
from bikeshare_env.baselines.report.document import (
    Heading,
    Paragraph,
    Part,
    Picture,
    write_parts,
)
from bikeshare_env.baselines.report.variants import Situation, situations
from bikeshare_env.baselines.sweep import read_episodes
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.progress import progress_bar
from bikeshare_env.wording import count

_CAPTIONS = {
    "cost": "Cost by policy. Lower is better, and whiskers are 95% intervals.",
    "service": "Service level against payouts. Bars are 95% intervals. With several fleets, each "
    "controller has a curve for each, whose trucks are given at its end. A router or pricer alone "
    "is then drawn with its whole controller: greedy and mpc as paper, and value-router and "
    "value-pricer as value.",
    "trucks": "Empty and full events against trucks. Bars are 95% intervals.",
    "payouts": "Empty and full events against payouts. Bars are 95% intervals.",
    "hours": "Events by hour. Bands are 95% intervals.",
    "map": "Events by station. A mark's area is in proportion to its events.",
}


def write_report(
    results: PathLike,
    output: PathLike | None = None,
    *,
    target: float | None = None,
    truck_hour_cost: float | None = None,
    progress: bool = True,
) -> list[str]:
    """Write report.html, report.md and figures/, and return the findings worth printing.

    Args:
        results: a sweep's folder, or its table alone.
        output: the folder to write to, by default the table's own.
        target, truck_hour_cost: a service level and pounds, to find the cheapest mix.
    """
    question = _question(target, truck_hour_cost)
    table = read_episodes(results)
    source = Path(results) if Path(results).is_dir() else Path(results).parent
    done = table.filter(status="done")
    rest = table.filter(table["status"] != "done")
    if done.is_empty():
        raise InputError(f"none of the {len(table)} episodes in {results} has a result")
    found = situations(done)
    findings = []
    variants = [variant for situation in found for variant in situation.variants]
    # Controllers go first, so that figures of them alone get the clearest colours.
    colours = colours_for([*(v.family for v in variants), *(v.policy for v in variants)])
    releases = ", ".join(done["release"].drop_nulls().unique().sort())
    parts: list[Part] = [
        Heading(1, "Rebalancing policies compared"),
        Paragraph(
            f"{count(len(done), 'episode')} of bikeshare-env {releases}. Figures are totals over "
            "an episode less its burn-in, as means over seeds ± the half-width of a 95% interval. "
            "In one situation, a seed gives every policy the same customers. An empty event is a "
            "customer who finds no bike, and a full event a rider who finds no dock."
        ),
    ]
    if len(rest):
        findings.append(f"{len(rest)} of {len(table)} episodes have no result and are left out.")
        parts += [Paragraph(findings[0]), leaderboards.unfinished(rest)]
    parts += leaderboards.overviews(found)
    with house_style(), progress_bar("situations", len(found), progress) as advance:
        for number, situation in enumerate(found, 1):
            parts += _section(situation, question)
            parts += _pictures(number, situation, Store(source), colours)
            if question:
                findings.append(f"{situation.title}: {cheapest.answer(situation, question)}")
            advance(1)
    _write(parts, source if output is None else Path(output))
    return findings


def _question(target: float | None, truck_hour_cost: float | None) -> Question | None:
    if target is None and truck_hour_cost is None:
        return None
    if target is None or truck_hour_cost is None:
        raise InputError("the cheapest mix needs both a target and the cost of a truck-hour")
    if target > 1:
        raise InputError(f"the target is a share from 0 to 1, such as 0.95, not {target:g}")
    return Question(target=target, truck_hour_cost=truck_hour_cost)


def _section(situation: Situation, question: Question | None) -> Iterator[Part]:
    settings = situation.settings
    customers = situation.variants[0].estimate("customers")
    yield Heading(2, situation.title)
    yield Paragraph(
        f"An episode counts {count(settings['days'], 'day')} after {settings['burn_in']} of "
        f"burn-in, with {count(settings['bikes'], 'bike')} and {customers:,.0f} customers."
    )
    if question:
        yield Heading(3, "The cheapest mix")
        yield Paragraph(cheapest.answer(situation, question))
        if mixes := cheapest.mixes(situation, question):
            yield cheapest.mixes_table(mixes, question)
    yield Heading(3, "Leaderboard")
    yield Paragraph(
        f"Ranked by cost, which is events plus one for each £{settings['event_cost']:g} paid out"
        f"{' or spent on driving' * bool(settings['truck_km_cost'])}. "
        "Differences are paired by seed. Decision times depend on the machine and its load."
    )
    for place, (trucks, ranked) in enumerate(situation.fleets().items()):
        yield leaderboards.leaderboard(trucks, ranked, folded=place > 0)


def _pictures(
    number: int, situation: Situation, store: Store, colours: curves.Colours
) -> Iterator[Part]:
    figures: dict[str, Figure | None] = {
        "cost": curves.cost_by_policy(situation, colours),
        "service": curves.service_against_payouts(situation, colours),
        "trucks": curves.events_against_trucks(situation),
        "payouts": curves.events_against_payouts(situation),
    }
    fingerprint = situation.settings["city_fingerprint"]
    panels = places.load_panels(situation, store)
    city = store.city(fingerprint)
    if panels and city:
        figures["hours"] = places.events_by_hour(situation, panels)
        figures["map"] = places.events_by_station(situation, panels, city)
    yield Heading(3, "Figures")
    for name, figure in figures.items():
        if figure is not None:
            path = f"figures/{number}-{name}.png"
            yield Picture(path, as_png(figure), as_svg(figure), _CAPTIONS[name])
    if panels and city:
        yield Heading(3, "The worst stations")
        yield from places.worst_stations(situation, panels, city)
    else:
        yield Paragraph("Events by hour and by station need the sweep's whole folder.")


def _write(parts: list[Part], folder: Path) -> None:
    files = write_parts(parts, folder)
    for path in (folder / "figures").iterdir():  # An earlier report's would mislead.
        ours = re.fullmatch(rf"\d+-({'|'.join(_CAPTIONS)})\.(png|svg)", path.name)
        if ours and path not in files:
            path.unlink()
