"""Rows in which the operator's staff move a bike. They are rebalancing, not demand."""

import re
from enum import IntEnum

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import flag_of
from bikeshare_env.data.files.meanings import LABELS
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.mentions import Numbering
from bikeshare_env.wording import count

# These match cells after `plain`. Work is staff's under any header, and a role under a fitting one.
_WORK = re.compile(
    r"maintenance|rebalanc|balanc(er|ing)|redistribu|relocation|reposition|trucktransfer"
    r"|mantenimiento|manutencao|manutenzione|wartung|umverteilung|onderhoud"
)
_ROLE = re.compile(
    r"(field|bike|fleet|system)?"
    r"(staff|admin(istrator)?|operat(or|ions?)|ops|service|technician|mechanic|test(ing|er)?"
    r"|mitarbeiter|operador|tecnico|technicien|regulation|serwis)"
    r"(staff|crew|team|tech|technician|user|account|trip|ride|move|pass|card|key)?"
)
_SOMEONES_STAFF = re.compile(r"staff|employee")
_CAMPUS = re.compile(r"student|faculty|universit|college")


class _Mark(IntEnum):
    RIDER = 0
    PERHAPS = 1
    STAFF = 2


_SAID = {
    _Mark.STAFF: "left out {}, as staff moving bikes",
    _Mark.PERHAPS: "kept {}, though that may mean staff moving bikes",
}


class StaffFinder:
    """Gathers a table's columns of roles and plans, batch by batch."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = {m: Numbering() for m in LABELS if m in table.columns}
        self.codes: dict[str, list[Ints]] = {meaning: [] for meaning in self.columns}

    def add(self, batch: pl.DataFrame) -> None:
        for meaning, number in self.columns.items():
            codes = number(batch[meaning])
            self.codes[meaning].append(codes.astype(np.min_scalar_type(len(number.cells))))

    def finish(self, rows: int, log: Log) -> Bools:
        """(n,) which rows are staff moves."""
        moves = np.zeros(rows, bool)
        for meaning, number in self.columns.items():
            marks = np.array([_Mark.RIDER, *_marks(meaning, number.cells.to_list())])
            if not marks.any():
                continue
            codes = np.concatenate(self.codes[meaning])
            # If most rows have it, the word means something else.
            if np.mean((marks == _Mark.STAFF)[codes]) > 0.5:
                marks = np.minimum(marks, _Mark.PERHAPS)
            moves |= (marks == _Mark.STAFF)[codes]
            header = self.table.header[self.table.columns[meaning]]
            for mark, text in _SAID.items():
                if found := np.count_nonzero((marks == mark)[codes]):
                    cells = some(number.cells.filter(pl.Series(marks[1:] == mark)))
                    what = f"{count(int(found), 'row')} whose {header} is {cells}"
                    log.warn(f"{self.table.label}: {text.format(what)}")
        return moves


def _marks(meaning: str, cells: list[str]) -> list[_Mark]:
    """What each of a column's distinct cells says of the rider."""
    if meaning == "staff":
        return [_Mark.STAFF if flag_of(cell) else _Mark.RIDER for cell in cells]
    words = list(map(plain, cells))
    # Beside students, "staff" are a university's, and are customers.
    campus = any(map(_CAMPUS.search, words))

    def mark(word: str) -> _Mark:
        if _WORK.search(word):
            return _Mark.STAFF
        if campus and _SOMEONES_STAFF.search(word):
            return _Mark.RIDER
        if meaning != "remark" and _ROLE.fullmatch(word):
            return _Mark.STAFF
        return _Mark.PERHAPS if _SOMEONES_STAFF.search(word) else _Mark.RIDER

    return list(map(mark, words))
