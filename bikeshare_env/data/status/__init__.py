"""Histories of stations' reports, and of the weather."""

__all__: list[str] = []
