"""The map of a world: as an image, in a window or as text. See docs/rendering.md."""

from bikeshare_env.render.renderer import Renderer

__all__ = ["Renderer"]
