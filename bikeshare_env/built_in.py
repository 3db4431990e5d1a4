"""The table of built-in policies. Names, help, reports and the docs' tables follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True, kw_only=True)
class BuiltIn:
    """One policy's traits. Classes are named by path, so that none is imported until it is used.

    Attributes:
        trucks, offers: what it does with each, for the docs. None if it leaves them alone.
        policy, settings: `module:Class` within this package. None if it has no settings.
        added: the first release that had it.
        part_of: the controller on whose curves reports draw it, if it is a router or pricer alone.
        compared: whether `bikeshare evaluate` runs it by default.
        retunes, defaults: the released name whose class it shares, and where its defaults differ.
    """

    trucks: str | None
    offers: str | None
    policy: str
    settings: str | None
    added: str
    part_of: str | None = None
    compared: bool = False
    retunes: str | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)

    def policy_class(self) -> Any:
        """What builds it, as `Class(scenario, **settings)`."""
        found = resolve_name(f"bikeshare_env.{self.policy}")
        return partial(found, **self.defaults) if self.defaults else found

    def settings_class(self) -> Any:
        return self.settings and resolve_name(f"bikeshare_env.{self.settings}")


BUILT_IN = {
    "none": BuiltIn(
        trucks=None,
        offers=None,
        policy="baselines.rules:NoControl",
        settings=None,
        added="1.0",
        compared=True,
    ),
    "random": BuiltIn(
        trucks="at random",
        offers="at random",
        policy="baselines.rules:RandomPolicy",
        settings="baselines.rules.random_actions:RandomSettings",
        added="1.0",
    ),
    "threshold": BuiltIn(
        trucks="go to stations that are nearly empty or full",
        offers="one flat price, away from or towards such stations",
        policy="baselines.rules:ThresholdPolicy",
        settings="baselines.rules.threshold:ThresholdSettings",
        added="1.0",
        compared=True,
    ),
    "greedy": BuiltIn(
        trucks="the paper's router",
        offers=None,
        policy="policies.paper:GreedyPolicy",
        settings="policies.paper.policies:GreedySettings",
        added="1.0",
        part_of="paper",
        compared=True,
    ),
    "mpc": BuiltIn(
        trucks=None,
        offers="the paper's pricer",
        policy="policies.paper:MpcPolicy",
        settings="policies.paper.mpc:MpcSettings",
        added="1.0",
        part_of="paper",
        compared=True,
    ),
    "paper": BuiltIn(
        trucks="the paper's router",
        offers="the paper's pricer, at its strongest",
        policy="policies.paper:PaperPolicy",
        settings="policies.paper.policies:PaperSettings",
        added="1.0",
        compared=True,
    ),
    "paper-literal": BuiltIn(
        trucks="the paper's router",
        offers="the paper's pricer, with its formulas exactly as printed",
        policy="policies.paper:LiteralPolicy",
        settings="policies.paper.policies:PaperSettings",
        added="1.0",
    ),
    "value-router": BuiltIn(
        trucks="routes that save most expected lost customers",
        offers=None,
        policy="policies.value:ValueRouterPolicy",
        settings="policies.value.policies:ValueRouterSettings",
        added="1.0",
        part_of="value",
    ),
    "value-pricer": BuiltIn(
        trucks=None,
        offers="prices that save most expected lost customers",
        policy="policies.value:ValuePricerPolicy",
        settings="policies.value.policies:ValuePricerSettings",
        added="1.0",
        part_of="value",
    ),
    "value": BuiltIn(
        trucks="as `value-router`",
        offers="as `value-pricer`",
        policy="policies.value:ValuePolicy",
        settings="policies.value.policies:ValueSettings",
        added="1.0",
        compared=True,
    ),
    "ppo": BuiltIn(
        trucks="a trained network",
        offers="the same network",
        policy="policies.ppo:PpoPolicy",
        settings=None,
        added="1.0",
        compared=True,
    ),
    "mip": BuiltIn(
        trucks="an integer programme",
        offers="`value`'s, or none",
        policy="policies.mip:MipPolicy",
        settings="policies.mip.rolling_horizon:MipSettings",
        added="1.1",
    ),
    "pilot": BuiltIn(
        trucks="a lookahead",
        offers="`value`'s, or none",
        policy="policies.pilot:PilotPolicy",
        settings="policies.pilot.x_pilot:PilotSettings",
        added="1.1",
    ),
    "learned": BuiltIn(
        trucks="as `value`, with a network that corrects its expectations",
        offers="as `value`, with the same network",
        policy="policies.learned:ShippedPlanner",
        settings="policies.learned.planner:LearnedSettings",
        added="1.1",
        compared=True,
    ),
    "learned-2": BuiltIn(
        trucks="a search far ahead, on what a graph network says bikes are worth",
        offers="as `value`, on the same worths",
        policy="policies.learned.policies:ShippedBeamPlanner",
        settings="policies.learned.beam.trained:TrainedSettings",
        added="1.2",
    ),
}

# A released name keeps its defaults, so `NAME-2` has those for suite v2. These are by design,
_COSTS = {"handling": True, "km_weight": 1}
_HELP = _COSTS | {"batteries": True, "kinds": True, "restock": 0.1}
_DESIGNED: dict[str, Mapping[str, Any]] = {
    "threshold": _HELP,
    "paper": _HELP | {"onward": True},
    "value": _COSTS | {"onward": True, "drives": True},
    "mip": _HELP | {"pricer": "value-2"},
    "pilot": _HELP | {"pricer": "value-2"},
}
# and these are where the winners of benchmarks/policies/retune.py differ from them.
_TUNED: dict[str, Mapping[str, Any]] = {
    "threshold": {"km_weight": 2, "flat_worth": 1, "restock": 0.05, "high": 0.9},
    "paper": {"km_weight": 0.25, "flat_worth": 0.25, "margin": 3, "replan_minutes": 5}
    | {"alpha": 8, "min_width": 15},
    "value": {"visit_rate": 0.6, "stop_cost": 1, "mend_worth": 0.25},
    "mip": {"km_weight": 0.25, "flat_worth": 2, "restock": 0.4, "replan_minutes": 30}
    | {"tail_hours": 6, "scenarios": 6},
    "pilot": {"km_weight": 0.5, "flat_worth": 0, "window_minutes": 180}
    | {"horizon_minutes": 90, "spare": 0},
}
BUILT_IN |= {
    f"{name}-2": replace(
        BUILT_IN[name], added="1.2", compared=False, retunes=name, defaults={**own, **_TUNED[name]}
    )
    for name, own in _DESIGNED.items()
}
