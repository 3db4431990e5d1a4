"""Training `ppo`, and other agents, with Stable-Baselines3. See docs/training.md."""

__all__: list[str] = []
