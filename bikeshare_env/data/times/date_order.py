"""Whether 01/02/2024 is in February or January, settled from all the rows of a file."""

from itertools import compress, product

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.data.habits import Habit
from bikeshare_env.data.log import Log
from bikeshare_env.data.times.spellings import DAY, Reading, Times
from bikeshare_env.errors import InputError

_ORDERS = (Reading.DAY_FIRST, Reading.MONTH_FIRST)
_OTHER = {Reading.DAY_FIRST: Reading.MONTH_FIRST, Reading.MONTH_FIRST: Reading.DAY_FIRST}
_FLAGGED: dict[bool | None, Reading] = {True: Reading.DAY_FIRST, False: Reading.MONTH_FIRST}
_WORDS = {Reading.DAY_FIRST: "day first", Reading.MONTH_FIRST: "month first"}

# For each day from 1970 to 2100, the days to add to swap its day and month, if that can be done.
_DAYS = np.arange("1970", "2100", dtype="datetime64[D]")
_MONTHS = _DAYS.astype("datetime64[M]")
_YEARS = _DAYS.astype("datetime64[Y]")
_DAY_OF_MONTH = (_DAYS - _MONTHS).astype(int)
_SWAPPABLE = _DAY_OF_MONTH < 12
_SWAPPED = (_YEARS + _DAY_OF_MONTH.astype("m8[M]")) + (_MONTHS - _YEARS).astype(int).astype("m8[D]")
_SHIFT = np.where(_SWAPPABLE, (_SWAPPED - _DAYS).astype(int), 0)


def settle_order(
    label: str, columns: list[Times], day_first: bool | None, habit: Habit | None, log: Log
) -> None:
    """Reread a file's start and end times, in place, in the one order that the file uses."""
    days = {order: np.zeros(len(_DAYS), np.int64) for order in _ORDERS}  # Cells on each day.
    for times in columns:
        for order in _ORDERS:
            if (read := times.reading == order).any():
                ms = times.ms if read.all() else times.ms[read]
                days[order] += np.bincount(ms // DAY, minlength=len(_DAYS))
    either = days[Reading.DAY_FIRST] + days[Reading.MONTH_FIRST]
    if not either.any():
        return
    proof = {order: int(days[order][~_SWAPPABLE].sum()) for order in _ORDERS}
    loser, order = sorted(_ORDERS, key=proof.__getitem__)
    given = _FLAGGED.get(day_first)
    # One mistyped row is dropped, but more mean that the rows which allow both cannot be trusted.
    mistyped = 2 if proof[order] > 10 else 0
    if proof[loser] > max(0.01 * proof[order], mistyped):
        if not given:
            first, second = (_DAYS[np.argmax(days[o] * ~_SWAPPABLE)].item() for o in _ORDERS)
            raise InputError(
                f"{label} mixes dates that are day first ({first:%d/%m/%Y}) and month first "
                f"({second:%m/%d/%Y}): split it, or keep one kind with --day-first or --month-first"
            )
        order = given
    elif not proof[order]:
        order = given or _without_proof(label, columns, either, habit, log)
    elif given and given != order:
        log.notes.append(f"{label}: its rows show that dates are {_WORDS[order]}, despite the flag")
    for times in columns:
        times.ms, times.reading = _reread(times, order)


def _without_proof(
    label: str, columns: list[Times], either: Ints, habit: Habit | None, log: Log
) -> Reading:
    """The order of a file in which no day is past the 12th."""
    if not _SHIFT[either > 0].any():  # 03/03 is the same either way.
        return Reading.DAY_FIRST
    readings = {order: [_reread(times, order) for times in columns] for order in _ORDERS}
    if len(columns) == 2:
        # In the wrong order, a ride over midnight takes a month.
        brief = {}
        for order, ((start, known), (end, _)) in readings.items():
            brief[order] = np.count_nonzero((known > 0) & (end >= start) & (end - start < DAY))
        worse, better = sorted(_ORDERS, key=brief.__getitem__)
        if brief[better] > brief[worse]:
            return better
    if habit and habit.day_first is not None:
        order = _FLAGGED[habit.day_first]
        span = {
            o: np.ptp(np.r_[ms[known > 0], ms.max()]) for o, ((ms, known), *_) in readings.items()
        }
        # A spreadsheet may have turned the dates round, which would scatter a run of days.
        if span[order] <= span[_OTHER[order]] + DAY:
            log.notes.append(f"{label}: dates read {_WORDS[order]}, the habit of {habit.operator}")
            return order
    days = _reread(Times(columns[0].ms, columns[0].reading), Reading.DAY_FIRST)[0] // DAY
    example = _DAYS[days[np.argmax(_SHIFT.take(days, mode="clip") != 0)]].item()
    raise InputError(
        f"{label} has ambiguous dates: {example:%d/%m/%Y} could be day first or month first, and "
        "no row settles it. Pass --day-first or --month-first"
    )


def _reread(times: Times, order: Reading) -> tuple[Ints, Ints]:
    wrong = np.flatnonzero(times.reading == _OTHER[order])
    if not len(wrong):
        return times.ms, times.reading
    ms = times.ms.copy()
    reading = times.reading.copy()
    day = ms[wrong] // DAY
    ms[wrong] += _SHIFT[day] * DAY
    reading[wrong] = np.where(_SWAPPABLE[day], order, Reading.NONE)
    return ms, reading


def turn_back(label: str, columns: list[Times], day_first: bool | None, log: Log) -> None:
    """Undo, in place, a program's swap of day and month in those dates that allowed it.

    A spreadsheet that expects the other order turns 6 May into 5 June, and leaves 13 May alone.
    """
    known = [times.reading != Reading.NONE for times in columns]
    step = len(known[0]) // 20_000 + 1
    rows = np.flatnonzero(known[0][::step] & known[-1][::step]) * step
    if len(rows) < 2:
        return
    kinds = [_kind_to_turn(times.reading[rows], day_first) for times in columns]
    given = [times.ms[rows] for times in columns]
    movable = [times.reading[rows] == kind for times, kind in zip(columns, kinds, strict=True)]
    turned = [ms + _SHIFT[ms // DAY] * DAY * move for ms, move in zip(given, movable, strict=True)]

    def read(turns: tuple[bool, ...]) -> list[Ints]:
        return [(turned if turn else given)[at] for at, turn in enumerate(turns)]

    def merit(turns: tuple[bool, ...]) -> tuple[int, int]:
        """The rides that take under a day, and how close together the days are."""
        times = read(turns)
        return int(np.count_nonzero(np.abs(times[-1] - times[0]) < DAY)), -_span(times[0])[0]

    choices = list(product((False, True), repeat=len(columns)))
    best = max(choices, key=merit)
    gain = merit(best)[0] - merit(choices[0])[0]
    unturnable = ~_SWAPPABLE[given[0] // DAY]
    # A spreadsheet leaves as text just those dates that it cannot turn.
    left_as_text = unturnable.any() and (movable[0] != unturnable).all()
    if left_as_text and not any(best) and merit(choices[-1]) == merit(best):
        best = choices[-1]  # A whole year is as close together either way.
    span, _ = _span(given[0])
    new_span, new_days = _span(read(best)[0])
    gathered = new_span <= span / 2 and new_days >= max(0.6 * new_span, 3)
    example = _first_change(given, read(best))
    if not example or new_span > span:
        return
    # Days past the 12th show where the others belong. With none, they may be firsts of months.
    if gain >= 2 or left_as_text or (gathered and unturnable.any()):
        old, new = example
        log.warn(f"{label}: day and month look swapped up to the 12th, so {old} was read as {new}")
        for times, kind in compress(zip(columns, kinds, strict=True), best):
            cells = times.reading == kind
            times.ms[cells] += _SHIFT[times.ms[cells] // DAY] * DAY
    elif gathered:
        log.warn(
            f"{label}: day and month may be swapped, as its days would be in a row if {example[0]} "
            f"were {example[1]}; they were taken as they stand"
        )


def _first_change(old: list[Ints], new: list[Ints]) -> tuple[str, str] | None:
    """The first date that differs between two readings of the columns, in each of them."""
    both = np.array([np.concatenate(old), np.concatenate(new)]) // DAY
    changed = _DAYS[both[:, both[0] != both[1]]]
    return (str(changed[0, 0]), str(changed[1, 0])) if changed.size else None


def _kind_to_turn(reading: Ints, day_first: bool | None) -> int:
    """The reading of the cells that a program may have rewritten. A flag holds for text."""
    if (reading == Reading.LOCAL).any() or day_first is not None:
        return Reading.LOCAL
    return int(reading[0]) if reading[0] in _ORDERS else Reading.LOCAL


def _span(ms: Ints) -> tuple[int, int]:
    """The days from the first to the last, and how many of them have trips, strays apart."""
    counts = np.bincount(ms // DAY)
    days = np.flatnonzero(counts >= 0.1 * counts[counts > 0].mean())
    return int(days[-1] - days[0]) + 1, len(days)
