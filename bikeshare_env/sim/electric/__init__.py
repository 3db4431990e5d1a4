"""E-bikes: their batteries, the customers' tastes, and what trucks do for them."""

__all__: list[str] = []
