"""What the figures share."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, count
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb, to_rgb
from matplotlib.figure import Figure

from bikeshare_env.baselines.report.document import Picture
from bikeshare_env.render.picture import LEVEL_COLOURS
from bikeshare_env.wording import short

# The map's colours, and a line style each for readers who cannot tell them apart.
EVENTS = {
    "empty_events": ("empty", LEVEL_COLOURS[0], "-"),
    "full_events": ("full", LEVEL_COLOURS[-1], "--"),
}

MOST_SHOWN = 24  # Policies in one figure

Colour = tuple[float, ...]
# Okabe and Ito's colours, less the yellow, and then some of Paul Tol's.
_PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222"),
    *("#882255", "#999933", "#332288"),
)

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "svg.hashsalt": "",  # The same figure then gives the same file.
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


def new_panels(title: str, count: int, height: float) -> tuple[Figure, list[Axes]]:
    """Panels of this height on shared axes, in rows of up to three."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(title, 0.9 + height * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for spare in range(count, len(panels)):
        panels[spare].remove()
        panels[spare - columns].tick_params(labelbottom=True)
    return figure, list(panels[:count])


def colours_for(names: Iterable[str]) -> dict[str, Colour]:
    """A colour of its own for each name, all dark enough to show on white."""
    # The golden ratio keeps any number of hues apart.
    more = (tuple(hsv_to_rgb((step * 0.618 % 1, 0.8, 0.45 + step % 3 / 8))) for step in count())
    return dict(zip(dict.fromkeys(names), chain(map(to_rgb, _PALETTE), more), strict=False))


def picture(name: str, figure: Figure, caption: str) -> Picture:
    return Picture(f"figures/{name}.png", as_png(figure), as_svg(figure), caption)


def as_png(figure: Figure) -> bytes:
    return _save(figure, format="png", dpi=130, metadata={"Software": None})


def as_svg(figure: Figure) -> bytes:
    return _save(figure, format="svg", metadata={"Creator": None, "Date": None})


def _save(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    figure.set_layout_engine("none")  # Laying it out again would only take time.
    return buffer.getvalue()
