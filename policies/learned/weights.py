"""Until train/validation.py has switched."""

from bikeshare_env.policies.weights import Weights as Weights
