"""The value-based controllers as policies."""

from typing import Any, Literal

from pydantic import Field

from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.forecaster import ForecastSettings
from bikeshare_env.policies.routing.batteries import BatterySettings
from bikeshare_env.policies.routing.costs import CostSettings
from bikeshare_env.policies.routing.dispatcher import Dispatcher
from bikeshare_env.policies.routing.router import Router
from bikeshare_env.policies.value.electric.kinds import Kinds
from bikeshare_env.policies.value.electric.pricer import ElectricPricer
from bikeshare_env.policies.value.electric.router import ElectricRouter, ElectricRouterSettings
from bikeshare_env.policies.value.electric.settings import ChargeSettings, KindSettings
from bikeshare_env.policies.value.expected_events import ValueTable, shared_table
from bikeshare_env.policies.value.pricer import ValuePricer
from bikeshare_env.policies.value.relief import Later
from bikeshare_env.policies.value.utility import ValueUtility
from bikeshare_env.sim import Scenario

# Where benchmarks/policies/tune.py found other settings than those of `value`.
ROUTER_ALONE: dict[str, Any] = {
    "discount_hours": 96,
    "depot_cap": 15,
    "visit_rate": 0.25,
    "stop_cost": 1,
}
_PRICER_ALONE: dict[str, Any] = {"discount_hours": 10_000, "diverted": 3, "attracted": 0.1}


class TableSettings(KindSettings, ForecastSettings):
    """`relief` says whether V allows for what the policy itself will do later.

    With `drives`, it expects the fewer visits the longer that trucks take over each.
    """

    discount_hours: float = Field(192.0, gt=0)
    relief: bool = True
    visit_rate: float = Field(1.0, ge=0, le=1e6)
    drives: bool = False
    stop_cost: float = Field(2.0, ge=0)
    attracted: float = Field(0.5, ge=0, le=10)


class ValueRouterSettings(ElectricRouterSettings, TableSettings):
    branches: int = Field(4, ge=1)
    stops: int = Field(3, ge=2, le=12)
    route_minutes: int = Field(0, ge=0, le=1440)
    replan_minutes: int = Field(0, ge=0, le=1440)
    mend_worth: float = Field(0.0, ge=0, le=1000)
    flatness: float = Field(0.01, ge=0, le=1)


class ValuePricerSettings(ChargeSettings, TableSettings):
    worth: float | None = Field(None, ge=0, le=1e6)
    budget: float | None = Field(None, ge=0)
    diverted: float = Field(2.0, ge=0, le=10)


class ValueSettings(ValueRouterSettings, ValuePricerSettings):
    branches: int = Field(3, ge=1)
    plans: float = Field(0.5, ge=0, le=10)


class RivalSettings(CostSettings, BatterySettings, ForecastSettings):
    """Of a router from elsewhere, which makes the offers of `value`, of `value-2` or none."""

    pricer: Literal["value", "value-2", "none"] | None = "value"


class ValueRouterPolicy(Controller):
    """`value-router`: the paper's route search with the fall in V as its utility."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = ValueRouterSettings(**ROUTER_ALONE | settings)
        table = table_for(scenario, chosen, worth=0, trucks=scenario.trucks)
        super().__init__(scenario, _router(table, chosen, worth=0), None, chosen.follow)


class ValuePricerPolicy(Controller):
    """`value-pricer`: offers from V, with the trucks left at the depot."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = ValuePricerSettings(**_PRICER_ALONE | settings)
        pricer = _pricer(scenario, chosen, trucks=0, plans=0)
        super().__init__(scenario, None, pricer, chosen.follow)


class ValuePolicy(Controller):
    """`value`: both, on one table."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = ValueSettings(**settings)
        pricer = _pricer(scenario, chosen, scenario.trucks, chosen.plans)
        router = _router(pricer.table, chosen, worth_for(scenario, chosen))
        super().__init__(scenario, router, pricer, chosen.follow)


def pricer_for(scenario: Scenario, settings: RivalSettings) -> ValuePricer | None:
    if settings.pricer is None or settings.pricer == "none":
        return None
    usual = ValueSettings(**BUILT_IN[settings.pricer].defaults)
    return _pricer(scenario, usual, scenario.trucks, usual.plans)


def _pricer(
    scenario: Scenario, settings: ValuePricerSettings, trucks: int, plans: float
) -> ValuePricer:
    worth = worth_for(scenario, settings)
    table = table_for(scenario, settings, worth, trucks)
    terms = table, worth, settings.budget, settings.diverted, plans
    kinds = kinds_for(scenario, settings, worth)
    return ElectricPricer(*terms, kinds, settings) if kinds else ValuePricer(*terms)


def worth_for(scenario: Scenario, settings: ValuePricerSettings) -> float:
    if settings.budget == 0:
        return 0.0
    return scenario.event_cost if settings.worth is None else settings.worth


def table_for(scenario: Scenario, settings: TableSettings, worth: float, trucks: int) -> ValueTable:
    if not settings.relief:
        worth = trucks = 0
    later = Later(settings.visit_rate, settings.stop_cost, settings.attracted)
    if settings.drives:
        later = later.after_drives(scenario)
    return shared_table(scenario, settings.discount_hours, worth=worth, trucks=trucks, later=later)


def kinds_for(scenario: Scenario, settings: TableSettings, worth: float) -> Kinds | None:
    """None unless it is to plan for e-bikes."""
    if not (scenario.has_ebikes and settings.electric):
        return None
    return Kinds(scenario, settings, worth if settings.relief else 0)


def _router(table: ValueTable, settings: ValueRouterSettings, worth: float) -> Dispatcher:
    if kinds := kinds_for(table.scenario, settings, worth):
        return ElectricRouter(table, kinds, settings)
    return Router(table.scenario, settings, ValueUtility(table, settings.flatness).on)
