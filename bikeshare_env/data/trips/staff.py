"""Rows in which the operator's staff move a bike. They are rebalancing, not demand."""

import re

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import flag_of
from bikeshare_env.data.files.words import STAFF, ideas_of, plain
from bikeshare_env.data.log import Log, counted, some
from bikeshare_env.data.stations.mentions import Numbering

_CAMPUS = re.compile(r"student|faculty")
_PLAINLY_WORK = re.compile(r"maintenance|rebalanc")


class StaffFinder:
    """Gathers a table's columns of roles and plans, batch by batch."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = {m: Numbering() for m in ("role", "plan", "staff") if m in table.columns}
        self.codes: dict[str, list[Ints]] = {meaning: [] for meaning in self.columns}

    def add(self, batch: pl.DataFrame) -> None:
        for meaning, number in self.columns.items():
            codes = number(batch[meaning])
            self.codes[meaning].append(codes.astype(np.min_scalar_type(len(number.cells))))

    def finish(self, rows: int, log: Log) -> Bools:
        """(n,) which rows are staff moves."""
        moves = np.zeros(rows, bool)
        for meaning, number in self.columns.items():
            header = self.table.header[self.table.columns[meaning]]
            marked = _marks(header, number.cells.to_list())
            if not any(marked):
                continue
            found = np.array([False, *marked])[np.concatenate(self.codes[meaning])]
            what = f"{counted(found.sum(), 'row')} whose {header} is "
            what += some(number.cells.filter(pl.Series(marked)))
            if found.mean() > 0.5:  # Then the word means something else.
                log.warn(f"{self.table.label}: kept {what}, though that may mean staff")
            else:
                log.warn(f"{self.table.label}: left out {what}, as staff moving bikes")
                moves |= found
        return moves


def _marks(header: str, cells: list[str]) -> list[bool]:
    """Which of a column's distinct cells mean staff."""
    if "staff" in ideas_of(header):
        return [bool(flag_of(cell)) for cell in cells]
    words = list(map(plain, cells))
    # Beside students, "staff" are a university's, and are customers.
    campus = any(map(_CAMPUS.search, words))
    return [
        bool(_PLAINLY_WORK.search(word) or STAFF.fullmatch(word))
        and not (campus and word.startswith("staff"))
        for word in words
    ]
