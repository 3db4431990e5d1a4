"""Operators' addresses, and fetching their files."""

__all__: list[str] = []
