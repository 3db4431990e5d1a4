"""Training `learned`: a network that corrects V. See docs/learned.md."""

__all__: list[str] = []
