"""The paper's controllers as policies."""

from typing import Any

from pydantic import Field

from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.paper.mpc import MpcPricer, MpcSettings
from bikeshare_env.policies.paper.plateau import Plateaus, PlateauSettings
from bikeshare_env.policies.routing.batteries import BatterySettings
from bikeshare_env.policies.routing.router import Router, RouterSettings
from bikeshare_env.sim import Scenario

# Where benchmarks/policies/tune.py found other settings than those of `paper`.
_PRICER_ALONE: dict[str, Any] = {"price_cap": 2, "horizon": 9, "alpha": 4, "min_width": 15}
_LITERAL = {"price_cap": 0.75, "horizon": 12, "alpha": 30, "min_width": 1, "payouts": "formula"}


class GreedySettings(RouterSettings, PlateauSettings):
    branches: int = Field(8, ge=1)


class PaperSettings(RouterSettings, BatterySettings, MpcSettings):
    pass


class GreedyPolicy(Controller):
    """`greedy`: the router of section 4, and no offers."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = GreedySettings(**settings)
        router = Router(scenario, chosen, Plateaus(scenario, chosen.margin).on)
        super().__init__(scenario, router, None, chosen.follow)


class MpcPolicy(Controller):
    """`mpc`: the pricer of section 5, with the trucks left at the depot."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = MpcSettings(**_PRICER_ALONE | settings)
        pricer = MpcPricer(scenario, chosen, Plateaus(scenario, chosen.margin))
        super().__init__(scenario, None, pricer, chosen.follow)


class PaperPolicy(Controller):
    """`paper`: both, with the settings of both."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        both = PaperSettings(**settings)
        plateaus = Plateaus(scenario, both.margin)
        router = Router(scenario, both, plateaus.on, batteries=both)
        super().__init__(scenario, router, MpcPricer(scenario, both, plateaus), both.follow)


class LiteralPolicy(PaperPolicy):
    """`paper-literal`: Q and R as the paper prints them, with only what it leaves open tuned."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        super().__init__(scenario, **_LITERAL | settings)
