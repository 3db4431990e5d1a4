"""From what can be seen of a world to a whole state that could lie behind it."""

__all__: list[str] = []
