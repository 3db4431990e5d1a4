"""`report --target`: the mix of trucks and offers to buy, for a manager. See docs/fleet.md."""

__all__: list[str] = []
