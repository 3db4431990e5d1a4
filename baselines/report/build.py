"""Putting a report together."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from bikeshare_env.baselines.report import curves, leaderboards, places, what_ifs
from bikeshare_env.baselines.report.canvas import colours_for, house_style, picture
from bikeshare_env.baselines.report.document import Heading, Paragraph, Part, write_parts
from bikeshare_env.baselines.report.fleet import page, stations
from bikeshare_env.baselines.report.fleet.answer import Answer, answer
from bikeshare_env.baselines.report.fleet.cheapest import check_measured
from bikeshare_env.baselines.report.fleet.question import ask
from bikeshare_env.baselines.report.variants import Situation, situations, split_drawn
from bikeshare_env.baselines.sweep import read_episodes
from bikeshare_env.baselines.sweep.episodes_csv import Row
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.progress import progress_bar
from bikeshare_env.wording import count

_LONGEST_CURRENCY = 8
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
    target: float | Mapping[str, float] | None = None,
    truck_hour_cost: float | None = None,
    progress: bool = True,
    currency: str = "£",
    play: bool | None = None,
) -> list[str]:
    """Write report.html, report.md and figures/, and return the findings worth printing.

    With a target, the page opens with the cheapest mix, and report-stations.csv is written too.

    Args:
        results: a sweep's folder, or its table alone.
        output: the folder to write to, by default the table's own.
        target: a service level, or a dict of limits on `service_level`, `empty_minutes` and
            `full_minutes`. Minutes are those of the average station in a day.
        truck_hour_cost: what a truck costs an hour, for the target.
        currency: the sign or code that money is shown with. Nothing is converted.
        play: whether to play the chosen mix again, for its typical offer and for riders who mind
            a detour more. By default only a built-in policy is played.
    """
    question = ask(target, truck_hour_cost)
    currency = _checked(currency)
    table = read_episodes(results)
    source = Path(results) if Path(results).is_dir() else Path(results).parent
    store = Store(source)
    done = table.filter(status="done")
    rest = table.filter(table["status"] != "done")
    if done.is_empty():
        raise InputError(f"none of the {len(table)} episodes in {results} has a result")
    in_one_city, drawn = split_drawn(done)
    if question and drawn:
        raise InputError(f"a target is for one city, but {next(iter(drawn))} has one for each seed")
    found = [replace(one.with_files(store), currency=currency) for one in situations(in_one_city)]
    answers: list[Answer] = []
    if question:
        for situation in found:
            check_measured(situation, question)
        answers = [answer(situation, question, found, play, progress) for situation in found]
        found = [one.situation for one in answers]
    left_out = f"{len(rest)} of {len(table)} episodes have no result and are left out."
    findings = [left_out] if len(rest) else []
    opening: list[Part] = []
    if answers:
        opening = [Heading(1, "Which trucks and offers?"), *map(Paragraph, findings)]
    details = [*_introduction(done, "For the analyst: " * bool(answers))]
    if len(rest):
        details += [Paragraph(left_out), leaderboards.unfinished(rest)]
    details += leaderboards.overviews(found)
    details += what_ifs.differences(found)
    variants = [variant for situation in found for variant in situation.variants]
    # Controllers go first, so that figures of them alone get the clearest colours.
    colours = colours_for([*(v.family for v in variants), *(v.policy for v in variants)])
    rows: list[Row] = []
    with house_style(), progress_bar("situations", len(found), progress) as advance:
        for number, situation in enumerate(found, 1):
            panels = places.load_panels(situation, store)
            own = answers[number - 1] if answers else None
            if own:
                title = situation.title if len(found) > 1 else situation.settings["city"]
                opening += page.section(own, number, title or situation.title, panels)
                findings.append(f"{situation.title}: {own.finding()}")
                if situation.city and (episodes := panels.get(own.chosen.variant.label)):
                    rows += stations.station_rows(situation, episodes)
            details += _section(situation, own)
            details += _pictures(number, situation, panels, colours)
            advance(1)
    for task, ranked in drawn.items():
        details += [
            Heading(2, task),
            Paragraph("Each seed has a city of its own, so there is no map."),
            leaderboards.leaderboard(ranked[0].trucks, ranked, False, currency),
        ]
    _write(opening + details, rows, source if output is None else Path(output))
    return findings


def _checked(currency: str) -> str:
    sign = str(currency).strip()
    if not (0 < len(sign) <= _LONGEST_CURRENCY and sign.isprintable()) or re.search(r"\d", sign):
        raise InputError(f"a currency is a sign or a code, such as $ or NOK, not {currency!r}")
    return sign


def _introduction(done: pl.DataFrame, audience: str) -> Iterator[Part]:
    releases = ", ".join(done["release"].drop_nulls().unique().sort())
    yield Heading(1, f"{audience}rebalancing policies compared".capitalize())
    yield Paragraph(
        f"{count(len(done), 'episode')} of bikeshare-env {releases}. Figures are totals over "
        "an episode less its burn-in, as means over seeds ± the half-width of a 95% interval. "
        "In one situation, a seed gives every policy the same customers. An empty event is a "
        "customer who finds no bike, and a full event a rider who finds no dock."
    )


def _section(situation: Situation, own: Answer | None) -> Iterator[Part]:
    settings = situation.settings
    customers = situation.variants[0].estimate("customers")
    yield Heading(2, situation.title)
    yield Paragraph(
        f"An episode counts {count(settings['days'], 'day')} after {settings['burn_in']} of "
        f"burn-in, with {count(settings['bikes'], 'bike')} and {customers:,.0f} customers."
    )
    if settings["ebike_share"]:
        yield Paragraph(
            f"E-bikes are {settings['ebike_share']:.0%} of the fleet, and "
            f"{settings['charger_share']:.0%} of the stations charge them. A customer who refuses "
            "the only kind that is there is an empty event. One who takes it has settled, which "
            "costs nothing."
        )
    if own and (mixes := page.mixes_table(own)):
        yield Heading(3, "The cheapest mix")
        yield mixes
    yield Heading(3, "Leaderboard")
    yield Paragraph(
        "Ranked by cost, which is events plus one for each "
        f"{situation.money(settings['event_cost'], 'g')} paid out"
        f"{' or spent on driving' * bool(settings['truck_km_cost'])}. "
        "Differences are paired by seed. Decision times depend on the machine and its load."
    )
    for place, (trucks, ranked) in enumerate(situation.fleets().items()):
        yield leaderboards.leaderboard(trucks, ranked, place > 0, situation.currency)


def _pictures(
    number: int, situation: Situation, panels: places.Panels, colours: curves.Colours
) -> Iterator[Part]:
    figures: dict[str, Figure | None] = {
        "cost": curves.cost_by_policy(situation, colours),
        "service": curves.service_against_payouts(situation, colours),
        "trucks": curves.events_against_trucks(situation),
        "payouts": curves.events_against_payouts(situation),
    }
    city = situation.city
    if panels and city:
        figures["hours"] = places.events_by_hour(situation, panels)
        figures["map"] = places.events_by_station(situation, panels, city)
    yield Heading(3, "Figures")
    for name, figure in figures.items():
        if figure is not None:
            yield picture(f"{number}-{name}", figure, _CAPTIONS[name])
    if panels and city:
        yield Heading(3, "The worst stations")
        yield from places.worst_stations(situation, panels, city)
    else:
        yield Paragraph("Events by hour and by station need the sweep's whole folder.")


def _write(parts: list[Part], rows: list[Row], folder: Path) -> None:
    """Write the files, and remove those of an earlier report, which would mislead."""
    files = write_parts(parts, folder)
    if rows:
        write_text(folder / stations.FILE_NAME, stations.as_csv(rows))
    else:
        (folder / stations.FILE_NAME).unlink(missing_ok=True)
    for path in folder.glob("figures/*"):
        ours = re.fullmatch(rf"\d+-({'|'.join(_CAPTIONS | page.CAPTIONS)})\.(png|svg)", path.name)
        if ours and path not in files:
            path.unlink()
