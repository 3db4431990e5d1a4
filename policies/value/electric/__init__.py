"""`value` in a fleet with e-bikes: a V for each kind, swaps, and offers to go and charge."""

__all__: list[str] = []
