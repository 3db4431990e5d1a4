"""The multi-period MIP of Ghosh et al. and of Liang, Jena and Lodi. See docs/rivals.md."""

from bikeshare_env.policies.mip.rolling_horizon import MipPolicy

__all__ = ["MipPolicy"]
