"""Running users' own agents, wrappers and loops as policies. See docs/agents.md."""

__all__: list[str] = []
