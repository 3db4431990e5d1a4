"""Comparing the entries on several cards."""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from bikeshare_env.baselines.suite.card import FILE_NAME, Card, burn_in_breach, read_card
from bikeshare_env.baselines.suite.comparison.result import Comparison
from bikeshare_env.baselines.suite.comparison.rows import Row, rows_of
from bikeshare_env.baselines.suite.comparison.standing import Standing, standing_of
from bikeshare_env.baselines.suite.entry import FEWEST_TRAINING_SEEDS, TRACKS
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.files import PathLike
from bikeshare_env.tasks import suite_named
from bikeshare_env.wording import visible


def compare_cards(
    cards: Card | PathLike | Iterable[Card | PathLike], *, against: str | None = None
) -> Comparison:
    """Make one row of each entry's training runs, beside the references. Nothing is run.

    Args:
        cards: cards of one suite, their files or their folders, in any order.
        against: the entry or policy that the others are set against. The suite's yardstick is the
            default.
    """
    given = [cards] if isinstance(cards, Card | str | os.PathLike) else list(cards)
    if not given:
        raise InputError("give at least one card: `bikeshare benchmark -o DIR` writes one")
    named = [_named(card, place) for place, card in enumerate(given, 1)]
    rows, notes = rows_of(named)
    suite = suite_named(named[0][1].suite)
    if against is None:
        other = _row_named([row for row in rows if row.reference], suite.yardstick)
    else:
        other = _row_named(rows, against)
    samples = {row.name: sample for row in rows if (sample := row.sample())}
    if other not in samples:
        raise InputError(f"{other!r} failed on a task, so nothing can be set against it")
    standings = sorted((standing_of(row, samples, other) for row in rows), key=_rank)
    notes = [visible(note) for note in (*_marks(standings), *notes)]
    return Comparison(suite.name, list(suite.tasks), other, standings, notes)


def _named(card: Card | PathLike, place: int) -> tuple[str, Card]:
    if isinstance(card, Card):
        return f"card {place}", card
    if not isinstance(card, str | os.PathLike):
        raise InputError(f"a card is a file, a folder or a Card, not a {type(card).__name__}")
    path = Path(card)
    if not (path / FILE_NAME).is_file() and any(path.glob(f"*/{FILE_NAME}")):
        raise InputError(f"{path} has no card, but folders in it do: give {path / '*'}")
    if earlier := sorted(one.name for one in path.glob("card-*.json")):
        warnings.warn(
            f"in {path}, only {FILE_NAME} is read: name {', '.join(earlier)} to add more",
            stacklevel=3,
        )
    return str(path), read_card(path)


def _row_named(rows: list[Row], name: str) -> str:
    """The row of that name, or else the only one that has a policy of that name."""
    if any(row.name == name for row in rows):
        return name
    found = [row.name for row in rows if any(one.policy == name for one in row.results)]
    if len(found) > 1:
        raise InputError(f"the policy {name!r} is in several rows: choose from {', '.join(found)}")
    if not found:
        raise InputError(unknown("entry", str(name), sorted(row.name for row in rows)))
    return found[0]


def _rank(row: Standing) -> tuple[int, bool, bool, bool, float, str]:
    """By table, and within one the rows whose scores count come first."""
    table = [*TRACKS, None].index(row.track)
    apart = row.reference and row.track is None
    return table, apart, row.iqm is None, bool(row.overpaid_burn_in), -(row.iqm or 0), row.entry


def _marks(rows: list[Standing]) -> Iterator[str]:
    if few := [repr(row.entry) for row in rows if row.too_few_seeds]:
        yield (
            f"The rules ask for {FEWEST_TRAINING_SEEDS} training seeds, and fewer are given for "
            f"{', '.join(few)}. One run's interval leaves out the luck of training."
        )
    for row in rows:
        if row.failed:
            yield f"A run of {row.entry!r} failed on {', '.join(row.failed)}, so it has no score."
        if row.overpaid_burn_in:
            yield burn_in_breach(repr(row.entry), row.overpaid_burn_in)
