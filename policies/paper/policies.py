"""The paper's controllers as policies."""

from typing import Any

from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.paper.mpc import MpcPricer, MpcSettings
from bikeshare_env.policies.paper.plateau import Plateaus
from bikeshare_env.policies.routing.router import Router, RouterSettings
from bikeshare_env.sim import Scenario


class PaperSettings(RouterSettings, MpcSettings):
    pass


class GreedyPolicy(Controller):
    """`greedy`: the router of section 4, and no offers."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        router = Router(scenario, RouterSettings(**settings), Plateaus(scenario).on)
        super().__init__(scenario, router, None)


class MpcPolicy(Controller):
    """`mpc`: the pricer of section 5, with the trucks left at the depot."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        pricer = MpcPricer(scenario, MpcSettings(**settings), Plateaus(scenario))
        super().__init__(scenario, None, pricer)


class PaperPolicy(Controller):
    """`paper`: both, with the settings of both."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        both, plateaus = PaperSettings(**settings), Plateaus(scenario)
        router = Router(scenario, both, plateaus.on)
        super().__init__(scenario, router, MpcPricer(scenario, both, plateaus))
