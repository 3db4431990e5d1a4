"""Environments in which an agent works one lever, and a policy the rest. See docs/combining.md."""

__all__: list[str] = []
