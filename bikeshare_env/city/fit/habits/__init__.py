"""What the rates leave out: how customers ride back, ride together and turn bikes down."""

__all__: list[str] = []
