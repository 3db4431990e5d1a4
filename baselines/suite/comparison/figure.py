"""The performance profiles as a figure."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bikeshare_env.baselines.report.canvas import colours_for, house_style, new_figure
from bikeshare_env.baselines.suite.comparison.standing import Standing
from bikeshare_env.baselines.suite.comparison.statistics import profile
from bikeshare_env.baselines.suite.comparison.tables import label
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, atomic_write
from bikeshare_env.wording import short

_FORMATS = ("pdf", "png", "svg")
_ENTRY: dict[str, Any] = {"linewidth": 2, "zorder": 3}
_REFERENCE: dict[str, Any] = {"linewidth": 1, "linestyle": "--"}


def save_profiles(rows: Sequence[Standing], suite: str, path: PathLike) -> None:
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in _FORMATS:
        raise InputError(f"{path} must end in .pdf, .png or .svg")
    rows = [row for row in rows if row.scores]
    colours = colours_for(row.entry for row in rows)
    with house_style():
        figure = new_figure(f"Performance profiles on suite {suite}", max(4.5, 0.25 * len(rows)))
        panel, lines = figure.subplots(), []
        for row in rows:
            scores = np.array(row.scores)
            steps = np.unique([0, *scores.clip(0).flat, 100]).tolist()
            style = _REFERENCE if row.reference else _ENTRY
            shares = 100 * profile(scores, steps)
            lines += panel.step(steps, shares, where="post", color=colours[row.entry], **style)
        panel.set(xlabel="Score", ylabel="% of runs and tasks above it", xlim=(0, 100))
        figure.legend(lines, [short(label(row)) for row in rows], loc="outside right center")
        with atomic_write(path) as file:
            figure.savefig(file, format=kind, dpi=130)
