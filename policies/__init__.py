"""Controllers: the `Policy` protocol, the paper's, the value-based and the learned ones."""

from bikeshare_env.policies.adapter import AgentPolicy, as_policy
from bikeshare_env.policies.policy import Policy

__all__ = ["AgentPolicy", "Policy", "as_policy"]
