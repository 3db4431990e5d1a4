"""Until train/validation.py has switched."""

from bikeshare_env.policies.ppo.agent import Agent as Agent
