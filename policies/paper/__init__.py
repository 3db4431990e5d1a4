"""The controllers of Pfrommer, Warrington, Schildbach and Morari (sections 3 to 5)."""

from bikeshare_env.policies.paper.policies import (
    GreedyPolicy,
    LiteralPolicy,
    MpcPolicy,
    PaperPolicy,
)

__all__ = ["GreedyPolicy", "LiteralPolicy", "MpcPolicy", "PaperPolicy"]
