"""Running policies on the same customers. `bikeshare_env.baselines` has the public names."""

__all__: list[str] = []
