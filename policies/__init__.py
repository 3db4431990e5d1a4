"""Controllers: the `Policy` protocol, the built-in ones, and users' agents and loops."""

from bikeshare_env.policies.agents.agent import AgentPolicy, as_policy
from bikeshare_env.policies.agents.loop import LoopPolicy, from_loop
from bikeshare_env.policies.plans import PlannedStop
from bikeshare_env.policies.policy import Policy

__all__ = ["AgentPolicy", "LoopPolicy", "PlannedStop", "Policy", "as_policy", "from_loop"]
