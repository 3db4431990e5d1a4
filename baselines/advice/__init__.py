"""A policy's orders and offers for a real system, from its live feed. See docs/advice.md."""

from bikeshare_env.baselines.advice.result import Advice
from bikeshare_env.baselines.advice.run import advise

__all__ = ["Advice", "advise"]
