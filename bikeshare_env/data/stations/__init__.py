"""Station lists, and which station a trip means."""

__all__: list[str] = []
