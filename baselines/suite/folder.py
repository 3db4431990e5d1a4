"""A run's folder, in which no card and no unfinished run is ever lost."""

import itertools
import re
import warnings
from pathlib import Path

from bikeshare_env.baselines.evaluation.seeds import fresh_seed
from bikeshare_env.baselines.suite.card import FILE_NAME, Card, Scores, read_card
from bikeshare_env.baselines.sweep.run import check_folder
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.tasks import V1, Suite
from bikeshare_env.wording import visible

_UNFINISHED = "fresh-seed.txt"  # Kept until the card is written, so that a run can go on.


def entries_in(folder: PathLike, unless_on: Card | None = None) -> list[str]:
    """The policies that have results on a folder's card, but for those that a new card replaces."""
    if not Path(folder, FILE_NAME).is_file():
        return []
    if (card := _card_in(Path(folder))) is None:
        return ["an entry that cannot be read"]
    new = {row.policy: row for row in unless_on.results} if unless_on else {}
    return [visible(row.policy) for row in card.results if not _replaces(new.get(row.policy), row)]


def check_room(folder: Path, suite: Suite) -> None:
    """Refuse a folder that holds other work, another suite's included."""
    check_folder(folder)
    card, (_, unfinished) = _card_in(folder), _unfinished(folder)
    for what, theirs in ("a card", card and card.suite), ("an unfinished run", unfinished):
        if theirs and theirs != suite.name:
            raise InputError(
                f"{folder} holds {what} of suite {theirs}, and this is {suite.name}: "
                f"give --suite {theirs}, or choose another folder"
            )


def first_fresh_seed(folder: Path, suite: Suite) -> int:
    """That of the folder's unfinished run, or else a new one."""
    seed, _ = _unfinished(folder)
    if seed is None:
        seed = fresh_seed()
        write_text(folder / _UNFINISHED, f"{seed} {suite.name}\n")
    return seed


def write_card(card: Card, folder: Path) -> None:
    """Write it with its report. An earlier card that it does not replace gets a new name."""
    from bikeshare_env.baselines.suite.report import write_card_report

    if others := entries_in(folder, unless_on=card):
        names = (folder / f"card-{number}.json" for number in itertools.count(1))
        kept = (folder / FILE_NAME).rename(next(name for name in names if not name.exists()))
        warnings.warn(f"the earlier card, of {', '.join(others)}, is now {kept}", stacklevel=3)
    card.save(folder / FILE_NAME)
    write_card_report(card, folder)
    if card.fresh_seeds and not card.failures():
        (folder / _UNFINISHED).unlink()


def _replaces(new: Scores | None, old: Scores) -> bool:
    """Not if it fails where the old had a score, or is another entry's or training seed's."""
    if new is None or (new.errors and not old.errors):
        return False
    return old.entry in (None, new.entry) and old.training_seed in (None, new.training_seed)


def _card_in(folder: Path) -> Card | None:
    try:
        return read_card(folder / FILE_NAME)
    except InputError:
        return None


def _unfinished(folder: Path) -> tuple[int, str] | tuple[None, None]:
    """The first seed and the suite of a run on fresh seeds. Release 1.1 wrote only the seed."""
    path = folder / _UNFINISHED
    text = path.read_text("ascii", "replace") if path.is_file() else ""
    found = re.fullmatch(r"(\d{10,12})(?: ([\w.-]+))?\s*", text)
    return (int(found[1]), found[2] or V1.name) if found else (None, None)
