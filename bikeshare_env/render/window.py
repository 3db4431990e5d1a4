"""A window that shows pictures, through whichever toolkit Matplotlib finds."""

import time
import warnings

import numpy as np
from PIL import Image

from bikeshare_env.render.picture import HEIGHT, WIDTH

FRAMES_A_SECOND = 12


class Window:
    """Without a screen, or once a user has closed it, it is not open and the episode goes on."""

    def __init__(self) -> None:
        from matplotlib import pyplot

        self._pyplot = pyplot
        self._due = 0.0
        self._figure = pyplot.figure(figsize=(WIDTH / 100, HEIGHT / 100), dpi=100)
        axes = self._figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self._image = axes.imshow(np.zeros((HEIGHT, WIDTH, 3), np.uint8))
        if self._figure.canvas.required_interactive_framework is None:
            self.close()
            message = "there is no screen to render to: use render_mode='rgb_array' or 'ansi'"
            warnings.warn(message, stacklevel=2)
        elif manager := self._figure.canvas.manager:
            manager.set_window_title("bikeshare-env")
            manager.show()

    @property
    def is_open(self) -> bool:
        return self._figure.number in self._pyplot.get_fignums()

    def show(self, picture: Image.Image) -> None:
        time.sleep(max(0.0, self._due - time.monotonic()))
        self._due = time.monotonic() + 1 / FRAMES_A_SECOND
        self._image.set_data(np.asarray(picture))
        self._figure.canvas.draw_idle()
        self._figure.canvas.flush_events()

    def close(self) -> None:
        self._pyplot.close(self._figure)
