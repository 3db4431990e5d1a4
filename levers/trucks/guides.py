"""Guides, which say how bad each fill of each station is. Advice and candidates follow from one."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.encodings.outlook import HORIZON_MINUTES, NET, TICK_MINUTES, outlook
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.levers.trucks.briefing import Briefing, Guide, brief
from bikeshare_env.policies.value.policies import (
    ROUTER_ALONE,
    ValueRouterSettings,
    ValueSettings,
    table_for,
    worth_for,
)
from bikeshare_env.sim import Scenario

GuideSpec = str | Callable[[Scenario], Guide]


class Balance:
    """A rule of thumb that owes nothing to V: keep each station near a target fill.

    The target is half the docks, less half the net inflow that is forecast for the next two hours.
    The loss is the square of the gap to it, over the docks.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def on(self, day: int) -> Floats:
        scenario, docks = self.scenario, self.scenario.city.docks
        table, kinds = outlook(scenario)
        ticks = np.arange(scenario.steps_per_day) * scenario.step_minutes // TICK_MINUTES
        inflow = table[kinds[day], ticks, HORIZON_MINUTES.index(120), NET]
        target = ((docks - inflow) / 2).clip(0, docks)
        station = np.repeat(np.arange(len(docks)), docks + 1)
        fill = np.concatenate([np.arange(size + 1) for size in docks])
        return np.asarray((fill - target[:, station]) ** 2 / docks[station])


def briefing_for(forecast: Scenario, spec: GuideSpec, offers: bool) -> Briefing:
    """`offers` says whether there is a pricer, for which V then allows."""
    if not (callable(spec) or isinstance(spec, str)):
        raise InputError(f"pass the guide's class, which is built as Class(scenario), not {spec!r}")
    return _shared(forecast, spec, offers)


@lru_cache(maxsize=2)  # Copies of an environment share one.
def _shared(forecast: Scenario, spec: GuideSpec, offers: bool) -> Briefing:
    return brief(forecast, _build(spec, forecast, offers))


def _build(spec: GuideSpec, scenario: Scenario, offers: bool) -> Guide:
    if callable(spec):
        guide = spec(scenario)
        if not hasattr(guide, "on"):
            raise InputError(f"the guide {type(guide).__name__} lacks 'on'")
        return guide
    if spec == "balance":
        return Balance(scenario)
    if spec != "value":
        raise InputError(unknown("guide", str(spec), ["value", "balance"]))
    if offers:
        both = ValueSettings.model_validate({})
        return table_for(scenario, both, worth_for(scenario, both), scenario.trucks)
    return table_for(scenario, ValueRouterSettings(**ROUTER_ALONE), 0, scenario.trucks)
