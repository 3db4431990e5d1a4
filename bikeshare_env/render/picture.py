"""The map as an image. Empty and full stations differ in shape too, so colour is never needed."""

from functools import cache

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bikeshare_env.arrays import Floats
from bikeshare_env.render.scene import EMPTY, FULL, HALF, Marks, Scene, fit_into
from bikeshare_env.sim import Scenario

WIDTH, HEIGHT = 640, 480

# Okabe and Ito's vermilion and blue, with tints between them.
LEVEL_COLOURS = ("#d55e00", "#f3c891", "#cfcfcf", "#9ccbea", "#005a96")
OFFER_COLOUR, INK, GREY, PAPER = "#a05195", "#1a1a1a", "#666666", "#ffffff"
ELECTRIC_COLOUR = "#009e73"  # Their bluish green

_ZOOM = 2  # Pillow draws jagged edges, so the picture is drawn larger and then reduced.
_TOP, _BOTTOM, _MARGIN = 56, 32, 22
_LINE = 20  # E-bikes take one more of the legend, and fill the header's last.


class Painter:
    """Lengths are in pixels of the finished picture."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        xy = scenario.city.xy
        margin = _MARGIN + _LINE * scenario.has_ebikes
        room = WIDTH - 2 * _MARGIN, HEIGHT - _TOP - _BOTTOM - 2 * margin
        self._middle, self._scale = fit_into(xy, *room)
        self._stations = self._place(xy)
        self._radius = float(np.clip(0.17 * np.sqrt(room[0] * room[1] / len(xy)), 1.2, 10))
        self._background = Image.new("RGB", (WIDTH * _ZOOM, HEIGHT * _ZOOM), PAPER)
        self._legend(Pen(self._background))

    def paint(self, scene: Scene) -> Image.Image:
        image = self._background.copy()
        pen = Pen(image)
        stations, radius = self._stations, self._radius
        for offer in scene.offers:
            width = radius * (0.12 + 0.3 * offer.price / self._scenario.max_price)
            start, end = stations[offer.station], stations[offer.neighbour]
            pen.arrow(start, end, OFFER_COLOUR, width, short_by=radius)
        # Empty and full stations go on top.
        for station in np.argsort(np.isin(scene.levels, (EMPTY, FULL)), kind="stable"):
            pen.station(stations[station], int(scene.levels[station]), radius)
        if scene.marks:
            pen.marks(stations, scene.marks, radius)
        for truck in scene.trucks:
            pen.arrow(self._place(truck.xy), stations[truck.target], INK, 1.5, short_by=radius)
        for truck in scene.trucks:
            pen.truck(self._place(truck.xy), str(truck.load))
        self._header(pen, scene)
        return image.reduce(_ZOOM)

    def _place(self, xy: Floats) -> Floats:
        centre = np.array([WIDTH, HEIGHT + _TOP - _BOTTOM]) / 2
        placed: Floats = centre + (xy - self._middle) * self._scale * [1, -1]
        return placed

    def _header(self, pen: "Pen", scene: Scene) -> None:
        right = WIDTH - 14
        events = f"{scene.empty_events:,} empty and {scene.full_events:,} full events"
        pen.text((14, 19), scene.clock, 18)
        pen.text((14, 42), f"£{scene.payouts:,.0f} paid out", 14, GREY)
        pen.text((14, 62), scene.conditions, 14, GREY)
        pen.text((right, 19), scene.service, 18, anchor="rm")
        pen.text((right, 42), events, 14, GREY, anchor="rm")

    def _legend(self, pen: "Pen") -> None:
        y = HEIGHT - _BOTTOM / 2
        for level, x in enumerate((20, 92, 105, 118, 262)):
            pen.station(np.array([x, y]), level, 5)
        pen.arrow(np.array([314, y]), np.array([340, y]), OFFER_COLOUR, 1.8)
        pen.truck(np.array([432, y]), "12")
        labels = {31: "empty", 129: "few to many bikes", 274: "full", 346: "best offer"}
        for x, label in (labels | {450: "truck, its load and next stop"}).items():
            pen.text((x, y), label, 12, GREY)
        if self._scenario.has_ebikes:
            places = np.array([[x, y - _LINE] for x in (20, 150, 262)])
            for at, label in zip(
                places, ("an e-bike to hire", "a flat e-bike", "chargers"), strict=True
            ):
                pen.station(at, HALF, 5)
                pen.text((at[0] + 12, at[1]), label, 12, GREY)
            pen.marks(places, Marks(*np.eye(3, dtype=bool)), 5)


class Pen:
    """The map's symbols."""

    def __init__(self, image: Image.Image) -> None:
        self._draw = ImageDraw.Draw(image)

    def station(self, at: Floats, level: int, radius: float) -> None:
        colour = LEVEL_COLOURS[level]
        if level == EMPTY:
            corners = np.array([[-1.5, -1.1], [1.5, -1.1], [0, 1.6]])
            self._draw.polygon(_zoomed(at + radius * corners), colour)
        elif level == FULL:
            self._draw.rectangle(_zoomed([at - 1.15 * radius, at + 1.15 * radius]), colour)
        else:
            self._draw.ellipse(_zoomed([at - radius, at + radius]), colour)

    def marks(self, stations: Floats, marks: Marks, radius: float) -> None:
        """A dot for an e-bike to hire, a cross for a flat one, and a ring for chargers."""
        width = max(round(0.22 * radius * _ZOOM), 2)
        for at in stations[marks.charger]:
            ring = _zoomed([at - 1.8 * radius, at + 1.8 * radius])
            self._draw.ellipse(ring, outline=ELECTRIC_COLOUR, width=width)
        for at in stations[marks.ebike]:
            dot = _zoomed([at - 0.5 * radius, at + 0.5 * radius])
            self._draw.ellipse(dot, ELECTRIC_COLOUR)
        for at in stations[marks.flat] + np.array([radius, -radius]):
            for arm in 0.5 * radius * np.array([[1, 1], [1, -1]]):
                self._draw.line(_zoomed([at - arm, at + arm]), INK, width)

    def truck(self, at: Floats, load: str) -> None:
        half = np.array([max(12, 4 * len(load) + 2), 8])
        self._draw.rounded_rectangle(_zoomed([at - half, at + half]), 3 * _ZOOM, INK, PAPER, _ZOOM)
        self.text((at[0], at[1]), load, 11, PAPER, anchor="mm")

    def arrow(
        self, start: Floats, end: Floats, colour: str, width: float, short_by: float = 0
    ) -> None:
        if (length := float(np.hypot(*(end - start)))) <= short_by:
            return
        along = (end - start) / length
        head = 1.5 + 2.5 * width
        tip = end - along * short_by
        base = tip - along * head
        across = along[::-1] * [1, -1] * head * 0.45
        self._draw.line(_zoomed([start, base]), colour, max(1, round(width * _ZOOM)))
        self._draw.polygon(_zoomed([tip, base + across, base - across]), colour)

    def text(
        self, at: tuple[float, float], text: str, size: int, colour: str = INK, anchor: str = "lm"
    ) -> None:
        self._draw.text((at[0] * _ZOOM, at[1] * _ZOOM), text, colour, font(size * _ZOOM), anchor)


def _zoomed(points: Floats | list[Floats]) -> list[float]:
    return list((np.ravel(points) * _ZOOM).round().tolist())


@cache
def font(size: int) -> ImageFont.FreeTypeFont:
    """The font that Matplotlib ships, which is the same on every machine."""
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", size)
