"""A beam search for the trucks and `value`'s offers, on worths that an agent corrects."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.spaces import Action, Observation, read_array
from bikeshare_env.policies.learned.beam.inputs import INPUTS, Eyes, Sight, shared_eyes
from bikeshare_env.policies.learned.beam.levels import Levels
from bikeshare_env.policies.learned.beam.memory import MEMORY_HOURS, RECALLED, Memory
from bikeshare_env.policies.learned.beam.pricer import BeamPricer, ElectricBeamPricer
from bikeshare_env.policies.learned.beam.router import BeamRouter
from bikeshare_env.policies.learned.beam.settings import BeamSettings
from bikeshare_env.policies.learned.beam.worths import (
    COLUMNS,
    FLAT_BIKE,
    OUTPUTS,
    Shapes,
    Worths,
    kinds_in,
)
from bikeshare_env.policies.learned.hooks import Corrected, read_every
from bikeshare_env.policies.value.electric.kinds import Kinds
from bikeshare_env.policies.value.electric.settings import ChargeSettings, KindSettings
from bikeshare_env.policies.value.expected_events import shared_table
from bikeshare_env.policies.value.relief import SHORT_VISIT_MINUTES, Later
from bikeshare_env.sim import Scenario

# V's constants default to `value-2`'s. It looks less far, as an agent can make up for that.
_DISCOUNT_HOURS, _ATTRACTED, _DAYS_AHEAD = 192.0, 0.5, 1


class BeamPlanner(Corrected[Sight]):
    """It has the hooks of `Planner`, with more to see and more to correct.

    Attributes:
        INPUTS, OUTPUTS: the names of the columns of `look`'s rows, and of what `correct` takes.
        events, worths: (fills,) V as of the last correction, and what that made.
    """

    INPUTS = INPUTS
    OUTPUTS = OUTPUTS

    def __init__(
        self,
        scenario: Scenario,
        agent: Callable[[Sight], Floats] | None = None,
        every: int | None = None,
        **settings: Any,
    ) -> None:
        chosen = self.settings = BeamSettings(**settings)
        worth = scenario.event_cost if chosen.worth is None else chosen.worth
        worth *= chosen.budget != 0
        relief = {"worth": worth, "trucks": scenario.trucks, "later": _later(scenario, chosen)}
        self.table = shared_table(scenario, _DISCOUNT_HOURS, _DAYS_AHEAD, **relief)
        self.shapes = Shapes(self.table.offsets)
        self.beam = BeamRouter(self.table, chosen)
        self._pricer = self._new_pricer(worth)
        self._memory = Memory(scenario)
        self._trusts = _trusts(chosen)
        self._given = np.zeros((scenario.stations, len(OUTPUTS)), np.float32)  # The last correction
        # Offers lose nothing by an older correction, but routes do.
        self._periods = (2, 3, 6) if scenario.trucks else (3, 4, 6)
        arrivals = scenario.arrival_rates.sum(axis=(0, 1)) * ~scenario.chargers
        self._where_flat = arrivals / max(arrivals.sum(), 1e-12)
        super().__init__(
            scenario, self.beam, self._pricer, False, agent, read_every(every, scenario)
        )
        self.forecaster = self._levels = Levels(scenario) if chosen.follow else None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._given.fill(0)

    def act(self, observation: Observation) -> Action:
        if self.agent is None and self.due(observation):
            self.correct(observation, self._given)  # V has moved on since.
        level = self._level(observation)
        action = super().act(observation)
        if self._told is not None and self.router is not None:
            # What its own routes would gain is an input, whoever drives.
            self.router.orders(observation, level)
        for unloads in self._moves(observation)[:1]:
            self._memory.note_unloads(unloads)
        return action

    def look(self, observation: Observation) -> Sight:
        """Each station's inputs, which mean the same in any city, and the links between them."""
        planned, level, hourly = self._outlook(observation)
        memory, calendar, day = self._memory, self.scenario.calendar, int(observation["day"])
        memory.note(observation, hourly[0])
        past = memory.recall().reshape(-1, len(MEMORY_HOURS), len(RECALLED)).swapaxes(0, 1)
        known = {f"past_{hours}h": rows for hours, rows in zip(MEMORY_HOURS, past, strict=True)}
        usual = self._levels.usual if self._levels else 0.0
        changes = calendar[day + 1] != calendar[day], calendar[max(day - 1, 0)] == calendar[day]
        known |= {
            "known": memory.known,
            "later": memory.later(int(observation["minute"])),
            "routes": np.sqrt(max(self.beam.rate, 0) / self.scenario.step_minutes).clip(max=2),
            "demand": np.clip([3 * usual, 2 * np.log(hourly[0]), *changes], -2, 2),
        }
        self.sight = self._eyes.see(observation, planned, level, hourly, known)
        return self.sight

    def correct(self, observation: Observation, weights: Floats) -> None:
        """Plan by (S, OUTPUTS) corrections, in place of the last such."""
        given = read_array(weights, "the correction", self._given.shape, np.float32)
        weights = given * self._trusts
        events = self._events(observation)
        curves = self.shapes.curves(events, weights, kinds_in(self.scenario))
        self._accept(observation, curves, weights)
        self._given[:] = given
        self.plain_mend = self._plain_mend(events, observation)
        mend = self.plain_mend + weights[:, COLUMNS["mend"]].T + self.settings.mend_worth
        mend = mend.clip(0)
        mend[FLAT_BIKE] *= ~self.scenario.chargers
        charge = float(mend[FLAT_BIKE] @ self._where_flat)
        self.events, self.worths = events, Worths(curves, mend, charge)
        self.beam.worths = self._pricer.worths = self.worths

    def _plain_mend(self, events: Floats, observation: Observation) -> Floats:
        """(S,) the empty events that V expects one more bike to save."""
        columns = self.table.offsets[:-1] + np.minimum(
            observation["fill"], self.scenario.city.docks - 1
        )
        return np.asarray((events[columns] - events[columns + 1]).clip(0), float)

    def _new_pricer(self, worth: float) -> BeamPricer:
        chosen, scenario = self.settings, self.table.scenario
        diverted = chosen.diverted_minutes / scenario.step_minutes
        terms = self.table, worth * chosen.offer_scale, chosen.budget, diverted, chosen.plans
        if not scenario.has_ebikes:
            return BeamPricer(*terms)
        charging = ChargeSettings(charge_worth=chosen.charge_worth, offer_share=1)
        return ElectricBeamPricer(*terms, Kinds(scenario, KindSettings(), worth), charging)

    def _parts(self) -> dict[str, Any]:
        return super()._parts() | {"memory": self._memory}

    @cached_property
    def _eyes(self) -> Eyes:
        return shared_eyes(self.table)


def _later(scenario: Scenario, settings: BeamSettings) -> Later:
    """However many trucks there are, a station must wait for one to drive there."""
    fastest = scenario.stations / max(scenario.trucks, 1) / SHORT_VISIT_MINUTES
    later = Later(min(settings.later_visit_rate, fastest), settings.later_stop_cost, _ATTRACTED)
    return later.after_drives(scenario)


def _trusts(settings: BeamSettings) -> Floats:
    """(OUTPUTS,)"""
    trusts = np.full(len(OUTPUTS), settings.trust, np.float32)
    trusts[COLUMNS["classic"]] = trusts[COLUMNS["ebikes"]] = settings.kind_trust
    trusts[COLUMNS["mend"]] = settings.mend_trust
    return trusts
