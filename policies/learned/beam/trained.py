"""The beam planner with a trained network as its agent, and with settings that evolution tuned."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats
from bikeshare_env.city.demand import SLICE_MINUTES, WEEKDAY
from bikeshare_env.errors import InputError
from bikeshare_env.policies.learned.beam.network import ASSUMED, assuming, outputs
from bikeshare_env.policies.learned.beam.planner import BeamPlanner
from bikeshare_env.policies.learned.beam.settings import BeamSettings
from bikeshare_env.policies.learned.hooks import DAMAGED
from bikeshare_env.policies.value.relief import visit_minutes
from bikeshare_env.policies.weights import BeamDesign, scaled
from bikeshare_env.sim import Scenario

# What a scenario may be like. Each multiplies each tuned setting by a factor of its own.
TRAITS = (
    *("any", "no_trucks", "no_offers", "slow_work", "large", "quiet"),
    *("spare_trucks", "rival_trucks"),
)
# A trait grows from 0 to 1 between these, in the log.
_STATIONS = (100, 300)
_CUSTOMERS_A_DOCK = (1.5, 0.5)  # A weekday
_WORKLOAD = (0.28, 0.07)
_WORKLOAD_A_RIVAL = (0.8, 0.3)
_RUSH_MINUTES = 180


class TrainedSettings(BeamSettings):
    """With what hindsight was to assume, for which the network gives the worths.

    Attributes:
        visit_rate, discount_hours, needy: as in `learned`'s hindsight.
        made_share: the cost of a stop that was really made, over that of one which might be.
        waste: the share of their gain that offers lose, as neighbours' slopes give way to them.
    """

    visit_rate: float = Field(ASSUMED["visit_rate"], gt=0, le=100)
    discount_hours: float = Field(ASSUMED["discount_hours"], gt=0, le=1000)
    needy: float = Field(ASSUMED["needy"], gt=0, le=1)
    made_share: float = Field(ASSUMED["made_share"], gt=0, le=100)
    waste: float = Field(ASSUMED["waste"], gt=0, le=1)


def traits_of(scenario: Scenario) -> Floats:
    """(TRAITS,) each from 0 to 1"""
    no_offers = not scenario.neighbour_stations.size
    slow_work = scenario.trucks and scenario.minutes_per_bike > 0
    customers = scenario.departure_rates[WEEKDAY].sum() * SLICE_MINUTES
    large = _between(scenario.stations, *_STATIONS)
    quiet = _between(customers / scenario.city.docks.sum(), *_CUSTOMERS_A_DOCK)
    workload = _workload(scenario) if scenario.trucks else math.inf
    spare = _between(workload, *_WORKLOAD)
    others = scenario.trucks - 1
    rivals = others > 0 and _between(workload / others, *_WORKLOAD_A_RIVAL)
    traits = True, not scenario.trucks, no_offers, slow_work, large, quiet, spare, rivals
    return np.array(traits, float)


def _workload(scenario: Scenario) -> float:
    """About the stops that a weekday's worst rush calls for, over those that trucks can make."""
    net = (scenario.arrival_rates - scenario.departure_rates)[WEEKDAY] * SLICE_MINUTES
    so_far, slices = net.cumsum(axis=0), _RUSH_MINUTES // SLICE_MINUTES
    swings = abs(so_far[slices:] - so_far[:-slices])
    docks = scenario.city.docks
    loads = swings / np.minimum(docks, scenario.truck_capacity).clip(1)
    # A swing that is small beside the docks seldom needs its stops.
    needed = (loads * (swings / docks) ** 2).sum(axis=1).max()
    return float(needed * visit_minutes(scenario) / (scenario.trucks * _RUSH_MINUTES))


def _between(value: float, none: float, whole: float) -> float:
    share = math.log(max(value, 1e-9) / none, whole / none)
    return min(max(share, 0.0), 1.0)


def tuned(design: BeamDesign, scenario: Scenario) -> TrainedSettings:
    """The settings for a scenario."""
    for name, row in design.tuning.items():
        if type(design.settings.get(name)) is not float or len(row) != len(TRAITS):
            raise InputError(f"the weights are damaged: their tuning of {name} does not fit")
    traits = traits_of(scenario)
    logs = {name: float(traits @ row) for name, row in design.tuning.items()}
    return scaled(TrainedSettings(**design.settings), logs)


class TrainedPlanner(BeamPlanner):
    """With no `arrays` it has no agent."""

    _not_finite = DAMAGED

    def __init__(
        self, scenario: Scenario, arrays: Mapping[str, Floats], settings: TrainedSettings
    ) -> None:
        network = partial(outputs, assuming(arrays, dict(settings))) if arrays else None
        own = settings.model_dump(include=set(BeamSettings.model_fields))
        super().__init__(scenario, network, **own)
