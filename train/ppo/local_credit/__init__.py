"""PPO that judges each station and truck by its own part of the reward."""

__all__: list[str] = []
