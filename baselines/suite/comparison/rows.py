"""From cards to the rows of a comparison: which results are runs of one entry."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bikeshare_env.baselines.suite.audit import miscounted, unlike_shipped
from bikeshare_env.baselines.suite.card import Card, Scores, name_of, reference_on, yardsticks
from bikeshare_env.baselines.suite.comparison.statistics import Episodes, Sample, sample_of
from bikeshare_env.baselines.suite.references import shipped_card
from bikeshare_env.baselines.suite.scoring import saved
from bikeshare_env.errors import InputError
from bikeshare_env.tasks import suite_named
from bikeshare_env.wording import visible


class Result(NamedTuple):
    """A policy's scores, with the card that they are on and what messages call that card."""

    scores: Scores
    card: Card
    source: str

    @property
    def outcome(self) -> tuple[Any, ...]:
        """What tells two results apart, and orders them whatever the order of the cards."""
        costs = tuple((task, *own) for task, own in sorted(self.scores.costs.items()))
        return _seeds(self.card), costs


@dataclass(frozen=True)
class Row:
    """An entry or a reference. A run has several results if a reference is on several cards."""

    name: str
    reference: bool
    runs: list[list[Result]]

    @property
    def results(self) -> list[Scores]:
        return [result.scores for run in self.runs for result in run]

    def sample(self) -> Sample | None:
        """None if any run failed, since leaving that run out would flatter the entry."""
        if any(scores.errors for scores in self.results):
            return None
        tasks = suite_named(self.runs[0][0].card.suite).tasks
        return sample_of([[_episodes(run, task) for task in tasks] for run in self.runs])


def rows_of(cards: Sequence[tuple[str, Card]]) -> tuple[list[Row], list[str]]:
    """The rows on these named cards, and notes on what a reader should know of them."""
    cards = sorted(cards, key=lambda pair: pair[0])
    _check_alike(cards)
    notes = [note for source, card in cards for note in _doubts(source, card)]
    results = [Result(row, card, source) for source, card in cards for row in card.results]
    entries = _entries(results, notes)
    if len({_seeds(card) for _, card in cards}) > 1:
        notes.append(
            "The cards are on different seeds. Rows are paired only where they share theirs, "
            "and a reference's score is its mean over the cards' seeds."
        )
    return _named_apart(entries + _references(cards)), sorted(set(notes))


def _check_alike(cards: Sequence[tuple[str, Card]]) -> None:
    (first, model), *others = cards
    for source, card in others:
        if card.suite != model.suite:
            raise InputError(
                f"{first} is of suite {model.suite} and {source} of suite {card.suite}: "
                "scores of different suites cannot be compared"
            )
        if task := _unlike_task(model, card):
            raise InputError(
                f"{first} and {source} differ in the task {task}: "
                "scores of different tasks cannot be compared"
            )
    fixed = {_seeds(card): source for source, card in cards if not card.fresh_seeds}
    if len(fixed) > 1:
        one, other, *_ = fixed.values()
        raise InputError(f"{one} and {other} differ in their tasks' seeds, though neither is fresh")


def _unlike_task(one: Card, other: Card) -> str | None:
    for name, task in one.tasks.items():
        theirs = other.tasks[name]
        if (task.fingerprint, len(task.seeds)) != (theirs.fingerprint, len(theirs.seeds)):
            return name
    return None


def _doubts(source: str, card: Card) -> Iterator[str]:
    for policy in miscounted(card, card.results):
        yield f"The scores of {policy!r} on {source} do not follow from its costs, which are used."
    suite = suite_named(card.suite)
    for policy in sorted(unlike_shipped(card).keys() & yardsticks(suite)):
        yield f"The costs of {policy!r} on {source} are not those that ship: verify that card."
    if shipped := shipped_card(suite):
        if task := _unlike_task(shipped, card):
            yield f"The task {task} on {source} is not that of suite {suite.name}: score it again."
        elif not card.fresh_seeds and _seeds(card) != _seeds(shipped):
            yield f"The seeds on {source} are not those of suite {suite.name}: score it again."


def _entries(results: list[Result], notes: list[str]) -> list[Row]:
    """A row for each entry, and one for each result that names none."""
    groups: defaultdict[tuple[Any, ...], dict[Any, Result]] = defaultdict(dict)
    for result in sorted(results, key=_order):
        own, name = result.scores, _name(result.scores)
        runs = groups[(name, result.outcome if own.entry is None else None)]
        run = (own.policy, result.outcome) if own.training_seed is None else own.training_seed
        if (earlier := runs.setdefault(run, result)) is result:
            continue
        if earlier.outcome != result.outcome:
            raise InputError(
                f"{earlier.source} and {result.source} both have training seed {run} of {name!r}, "
                "with different costs: leave one out, or correct its --training-seed"
            )
        _check_track(name, [earlier, result])
        notes.append(f"A result of {name!r} was given more than once, and counts once.")
    rows = []
    for (name, _), runs in groups.items():
        _check_track(name, list(runs.values()))
        rows.append(Row(name, False, [[result] for result in runs.values()]))
        if len({result.outcome for result in runs.values()}) < len(runs):
            notes.append(
                f"Two runs of {name!r} have the very same costs, as if they were one agent."
            )
    return rows


def _check_track(name: str, results: list[Result]) -> None:
    tracks = {result.scores.track or "none": result.source for result in results}
    if len(tracks) > 1:
        said = " and ".join(f"{track} on {source}" for track, source in tracks.items())
        raise InputError(f"the track of {name!r} is {said}: an entry has one track")


def _references(cards: Sequence[tuple[str, Card]]) -> list[Row]:
    """Each reference on the cards' seeds, or else the suite's. This release's costs come first."""
    shipped, model = shipped_card(suite_named(cards[0][1].suite)), cards[0][1]
    ours = [shipped] if shipped and not _unlike_task(shipped, model) else []
    current = {_seeds(card): card for card in ours}
    sources = [current.get(_seeds(card), card) for _, card in cards]
    results = [Result(row, card, "") for card in sources for row in card.published]
    found = {result.scores.policy for result in results}
    results += [
        Result(r, card, "") for card in ours for r in card.published if r.policy not in found
    ]

    runs: defaultdict[str, dict[Any, Result]] = defaultdict(dict)
    for result in sorted(results, key=_order):
        runs[result.scores.policy].setdefault(_seeds(result.card), result)
    rows = defaultdict(list)
    for by_seeds in runs.values():
        run = list(by_seeds.values())
        rows[_name(run[0].scores)].append(run)
    return [Row(name, True, own) for name, own in rows.items()]


def _named_apart(rows: list[Row]) -> list[Row]:
    """Where names clash, an entry keeps its own, and the other rows say where they are from."""
    names = Counter(row.name for row in rows)
    given = Counter(row.name for row in rows if not row.reference)
    apart: dict[str, Row] = {}
    for row in rows:
        name = row.name
        if row.reference and names[name] > 1:
            name += " (reference)"
        elif row.results[0].entry is None and given[name] > 1:
            name += f" ({_tidy(row.runs[0][0].source)})"
        while name in apart:
            name += "'"
        apart[name] = replace(row, name=name)
    return list(apart.values())


def _episodes(run: list[Result], task: str) -> Episodes:
    """Each result is scored against the `none` of its own card."""
    return {
        tuple(card.tasks[task].seeds): saved(
            scores.costs[task], reference_on(card, "none").costs[task]
        )
        for scores, card, _ in run
    }


def _seeds(card: Card) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(task.seeds) for _, task in sorted(card.tasks.items()))


def _order(result: Result) -> tuple[Any, ...]:
    own = result.scores
    seed, minutes = own.training_seed, own.training_minutes or 0
    return seed is None, seed, result.outcome, own.policy, -minutes, result.source


def _name(scores: Scores) -> str:
    return _tidy(name_of(scores))


def _tidy(name: str) -> str:
    """Names that look the same are the same, and none can steer a terminal."""
    return visible(unicodedata.normalize("NFC", " ".join(name.split())))
