"""What the figures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from bikeshare_env.render.picture import LEVEL_COLOURS
from bikeshare_env.wording import short

# The map's colours, and a line style each for readers who cannot tell them apart.
EVENTS = {
    "empty_events": ("empty", LEVEL_COLOURS[0], "-"),
    "full_events": ("full", LEVEL_COLOURS[-1], "--"),
}

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 5,
}


@contextmanager
def house_style() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The page itself shows any script.
        yield


def new_figure(title: str, height: float) -> Figure:
    figure = Figure((9, height), layout="constrained")
    figure.suptitle(short(title, 100), x=0.01, ha="left", fontsize=11, fontweight="bold")
    return figure


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()
