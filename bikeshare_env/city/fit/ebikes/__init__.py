"""What trips and reports that tell the kinds of bike apart say of e-bikes."""

__all__: list[str] = []
