"""What an environment renders through."""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.render.picture import Painter
from bikeshare_env.render.scene import read_scene
from bikeshare_env.render.text import as_text
from bikeshare_env.render.window import Window
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.state import State

MODES = ("human", "rgb_array", "ansi")


class Renderer:
    """Draws the worlds of one scenario. It keeps no history and never changes a state."""

    def __init__(self, scenario: Scenario, mode: str | None) -> None:
        if mode not in MODES:
            raise InputError(unknown("render mode", str(mode), MODES))
        self.scenario, self.mode = scenario, mode
        self._painter = None if mode == "ansi" else Painter(scenario)
        self._window: Window | None = None

    def render(self, state: State, world: int = 0, prices: Floats | None = None) -> Any:
        """Return a (480, 640, 3) uint8 image for `rgb_array`, text for `ansi`, or else None.

        Args:
            prices: (S, K) the last action's offers, in pounds.
        """
        scene = read_scene(self.scenario, state, world, prices)
        if self._painter is None:
            return as_text(self.scenario, scene)
        if self.mode == "rgb_array":
            return np.array(self._painter.paint(scene))
        self._window = self._window or Window()
        if self._window.is_open:
            self._window.show(self._painter.paint(scene))
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None
