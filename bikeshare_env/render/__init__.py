"""The map of a world. Users reach it through `env.render()`. See docs/rendering.md."""

__all__: list[str] = []
