"""Frames side by side, as an animated GIF."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw

from bikeshare_env.files import PathLike, atomic_write
from bikeshare_env.render import picture
from bikeshare_env.render.picture import HEIGHT, WIDTH

_TITLE_HEIGHT = 30
_MILLISECONDS, _LAST_MILLISECONDS = 200, 2000


def write_gif(
    path: PathLike,
    titles: Sequence[str],
    moments: Iterable[Sequence[NDArray[Any]]],
    ebikes: bool = False,
) -> None:
    """Write a frame for each moment, which holds a (480, 640, 3) image for each title."""
    sheet = _sheet(titles)
    palette = _palette(ebikes)
    with atomic_write(path) as file:  # Opened first, so that a bad path fails before the work.
        frames = []
        for images in moments:
            for column, image in enumerate(images):
                sheet.paste(Image.fromarray(image), (column * (WIDTH + 1), _TITLE_HEIGHT))
            frames.append(sheet.quantize(palette=palette, dither=Image.Dither.NONE))
        durations = [_MILLISECONDS] * (len(frames) - 1) + [_LAST_MILLISECONDS]
        frames[0].save(
            file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )


def _sheet(titles: Sequence[str]) -> Image.Image:
    size = len(titles) * (WIDTH + 1) - 1, _TITLE_HEIGHT + HEIGHT
    sheet = Image.new("RGB", size, picture.INK)
    draw = ImageDraw.Draw(sheet)
    font = picture.font(17)
    for column, title in enumerate(titles):
        title = " ".join(title.split())
        while font.getlength(title) > WIDTH - 20:
            title = title[:-2] + "…"
        at = column * (WIDTH + 1) + WIDTH / 2, _TITLE_HEIGHT / 2
        draw.text(at, title, picture.PAPER, font, anchor="mm")
    return sheet


def _palette(ebikes: bool) -> Image.Image:
    """The map's colours and a few tints for edges. One small palette keeps the file small."""
    paper = np.array(ImageColor.getrgb(picture.PAPER))
    strong = picture.LEVEL_COLOURS[0], picture.LEVEL_COLOURS[-1], picture.OFFER_COLOUR
    strengths = dict.fromkeys((*picture.LEVEL_COLOURS, picture.GREY, picture.PAPER), (1.0,))
    tints = strengths | dict.fromkeys(strong, (1.0, 0.5)) | {picture.INK: (1.0, 0.4)}
    if ebikes:
        tints[picture.ELECTRIC_COLOUR] = (1.0,)
    colours = [
        paper + share * (ImageColor.getrgb(colour) - paper)
        for colour, shares in tints.items()
        for share in shares
    ]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.array(colours).round().astype(np.uint8).tobytes())
    return palette
