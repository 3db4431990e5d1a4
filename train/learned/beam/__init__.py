"""Training the beam planner's network. See docs/learned-2.md."""

__all__: list[str] = []
