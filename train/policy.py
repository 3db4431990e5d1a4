"""Stable-Baselines3 models saved with releases 1.0 and 1.1 look for `StationPolicy` here."""

from bikeshare_env.train.ppo.station_policy import StationPolicy as StationPolicy
