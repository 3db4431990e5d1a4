"""Controllers: the `Policy` protocol, the paper's, the value-based and the learned ones."""

from bikeshare_env.policies.policy import Policy

__all__ = ["Policy"]
