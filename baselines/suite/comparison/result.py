"""What a comparison finds, in each form that it is written."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.suite.comparison.latex import as_latex
from bikeshare_env.baselines.suite.comparison.standing import THRESHOLDS, Standing
from bikeshare_env.baselines.suite.comparison.tables import Table, introduction, tables_of
from bikeshare_env.files import PathLike
from bikeshare_env.wording import printable, text_table


@dataclass(frozen=True)
class Comparison:
    """What `compare_cards` found.

    Attributes:
        tasks: the columns of each row's scores.
        against: the row that the ratios and the chances of improvement are to.
        entries: every row, the references included, by track and then the best first.
        notes: what a reader should know.
    """

    suite: str
    tasks: list[str]
    against: str
    entries: list[Standing]
    notes: list[str]

    def matrices(self) -> dict[str, Floats]:
        """Each row's (runs, tasks) scores, as rliable's functions take them."""
        return {row.entry: np.array(row.scores) for row in self.entries if row.scores}

    def to_dict(self) -> dict[str, Any]:
        """What `bikeshare compare --format json` prints."""
        return {"format_version": 1} | asdict(self) | {"thresholds": list(THRESHOLDS)}

    def to_markdown(self) -> str:
        from bikeshare_env.baselines.report import document

        tables = (document.Table(*table) for table in self._tables())
        first, *notes = map(document.Paragraph, [self._introduction(), *self.notes])
        return document.as_markdown([first, *tables, *notes])

    def to_latex(self) -> str:
        """Tables to put into a paper. They need no package."""
        return as_latex(self._tables(), self._introduction(), self.notes)

    def save_profiles(self, path: PathLike) -> None:
        """Draw the performance profiles, as a .pdf, .png or .svg file."""
        from bikeshare_env.baselines.suite.comparison.figure import save_profiles

        save_profiles(self.entries, self.suite, path)

    def __str__(self) -> str:
        """What `bikeshare compare` prints."""
        tables = (f"{title}\n\n{text_table(top, rows)}" for title, top, rows in self._tables())
        parts = [self._introduction(), *tables, "\n".join(self.notes)]
        return printable("\n\n".join(parts).rstrip())

    def _introduction(self) -> str:
        return introduction(self.suite, len(self.tasks), self.against)

    def _tables(self) -> list[Table]:
        return tables_of(self.entries)
