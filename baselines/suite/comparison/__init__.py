"""Comparing the entries on several cards. See docs/comparing.md."""

__all__: list[str] = []
