"""Which kind of bike each trip was on."""

import numpy as np
import polars as pl

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import flag_of, text_of
from bikeshare_env.data.kinds import CLASSIC, ELECTRIC, UNTOLD, Types, kind_of, name_strangers
from bikeshare_env.data.log import Log
from bikeshare_env.data.stations.mentions import Numbering

_FEW = 0.02  # Of the trips. An all-electric fleet may leave so many unmarked.


class KindFinder:
    """Reads a table's column of kinds, or else of yes and no for electric, batch by batch."""

    def __init__(self, table: Table, types: Types) -> None:
        self.table = table
        self.types = types
        self.meaning = next((m for m in ("electric", "bike_type") if m in table.columns), None)
        self.number = Numbering()
        self.codes: list[Ints] = []

    def add(self, batch: pl.DataFrame) -> None:
        if self.meaning:
            codes = self.number(batch[self.meaning])
            self.codes.append(codes.astype(np.min_scalar_type(len(self.number.cells))))

    def finish(self, rows: int, log: Log) -> Ints:
        """(n,) CLASSIC, ELECTRIC or UNTOLD."""
        if not self.meaning:
            return np.full(rows, UNTOLD, np.int8)
        kinds = [UNTOLD]
        words = []
        for text in map(text_of, self.number.cells):
            if text is None:
                kinds.append(UNTOLD)
            elif self.meaning == "electric" and (flag := flag_of(text)) is not None:
                kinds.append(flag)
            else:
                kinds.append(max(kind_of(text, self.types), UNTOLD))
                words.append(text)
        header = self.table.header[self.table.columns[self.meaning]]
        say = log.note if ELECTRIC in kinds else log.warn
        name_strangers(f"the trips' {header!r}", words, self.types, say)
        found: Ints = np.array(kinds, np.int8)[np.concatenate(self.codes)]
        untold = found == UNTOLD
        if ELECTRIC in kinds and CLASSIC not in kinds and untold.mean() > _FEW:
            log.warn(
                f"the trips' {header!r} marks e-bikes and no classic ones, so the other "
                f"{untold.mean():.0%} of the trips are taken to be on classic bikes"
            )
            found[untold] = CLASSIC
        return found
