"""Checking the simulator against a city's recorded fills. See docs/validation.md."""

from bikeshare_env.baselines.validation.result import Validation
from bikeshare_env.baselines.validation.run import validate

__all__ = ["Validation", "validate"]
