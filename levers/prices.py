"""`BikeSharePrices-v0`: the agent sets offers, and a policy drives. See docs/prices-env.md."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.registry import PolicySpec
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import Features
from bikeshare_env.envs.encodings.by_station import StationRows, near_means
from bikeshare_env.envs.encodings.electric import check_same_features
from bikeshare_env.envs.encodings.hooks import Hook, build_hook
from bikeshare_env.envs.encodings.shares import for_offers
from bikeshare_env.envs.encodings.signals import Signals
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.envs.worlds import Worlds
from bikeshare_env.errors import InputError
from bikeshare_env.levers.batch import LeverVectorEnv
from bikeshare_env.levers.lever import Info, Lever
from bikeshare_env.levers.partner import Partner
from bikeshare_env.levers.single import LeverEnv
from bikeshare_env.policies.plans import Plans
from bikeshare_env.sim import Scenario

PLANS = ("unload_now", "unload_later", "next_call")
_NOW, _LATER, _CALL = range(len(PLANS))
# What each is squashed by: these give a half.
_BIKES, _MINUTES = 4, 20


class PricesLever(Lever):
    KEYWORDS: ClassVar[dict[str, Any]] = {
        "router": "value",
        "observation": "features",
        "needs_offers": True,
    }
    SCORED: ClassVar[dict[str, Any]] = {"needs_offers": False}
    SIZES = ("stations", "trucks")

    def __init__(
        self, worlds: Worlds, router: PolicySpec | None, observation: Hook, needs_offers: bool
    ) -> None:
        super().__init__(worlds)
        scenario = self.scenario
        self._needs_offers, self._observation = needs_offers, observation
        self.check(scenario)
        self._features = build_hook("observation", observation, scenario)
        if not isinstance(self._features, Features):
            raise InputError("the prices id observes Features, or a subclass such as ValueFeatures")
        self._partners = [Partner(worlds, n, trucks=router) for n in range(self.count)]
        self._signals = Signals(scenario)
        self._rows, self._near = StationRows(self._features), near_means(scenario)
        self._own = self._features.space.shape[0]
        self.observation_space = Box(-1, 1, (self._own + len(PLANS) * scenario.stations,))
        self.action_space = Box(-1, 1, (scenario.stations,))
        self.row_space = Box(-1, 1, (self._rows.observation_space.shape[0] + 2 * len(PLANS),))

    def check(self, scenario: Scenario) -> None:
        if self._needs_offers and not scenario.neighbour_stations.size:
            raise InputError("this scenario has no offers to set: give it neighbours above 0")
        check_same_features(self._observation, self.scenario, scenario)

    def begin(self) -> None:
        for partner in self._partners:
            partner.begin()

    def observe(self, seen: Sequence[Observation]) -> Floats:
        """The router decides first, so that the agent sees this step's orders."""
        if seen[0]["day"] < self.scenario.days:
            self._orders = list(map(self._drive, self._partners, seen))
        self._seen = self.worlds.seen()
        plans = np.zeros((self.count, len(PLANS), self.scenario.stations), np.float32)
        for partner, own, out in zip(self._partners, seen, plans, strict=True):
            _describe(partner.planned_stops(), own, self.scenario.step_minutes, out)
        return np.concatenate(
            [self._features.observe(self._seen), plans.reshape(len(plans), -1)], 1
        )

    def take(self, actions: Floats, seen: Sequence[Observation]) -> None:
        self._given = actions.clip(-1, 1)

    def act(self, seen: Sequence[Observation]) -> list[Action]:
        prices = self._signals.prices(self._given, self._seen)
        return [{**orders, "prices": own} for orders, own in zip(self._orders, prices, strict=True)]

    def tell(self, infos: Sequence[Info], seen: Sequence[Observation]) -> None:
        for partner, info, own in zip(self._partners, infos, seen, strict=True):
            partner.tell(info, own)

    def planned_stops(self) -> Plans:
        return self._partners[0].planned_stops()

    def rows(self, observations: Floats) -> Floats:
        plans = observations[:, self._own :].reshape(self.count, len(PLANS), -1).swapaxes(1, 2)
        near = np.concatenate([self._near @ own for own in plans]).clip(-1, 1)
        usual = self._rows.observe(observations[:, : self._own])
        return np.column_stack([usual, plans.reshape(near.shape), near])

    def shares(self, counts: Mapping[str, Floats]) -> Floats:
        events = counts["empty_events"] + counts["full_events"]
        shares: Floats = for_offers(self.scenario, counts, self._given) - events
        return shares

    def _drive(self, partner: Partner, seen: Observation) -> Action:
        if self.worlds.scorers_plans is not None:
            partner.expect_stops(self.worlds.scorers_plans)
        return partner.act(seen)


def _describe(plans: Plans, seen: Observation, step_minutes: int, out: Floats) -> None:
    """Write the plans in (PLANS, S) zeros. An overdue stop is taken to be a step away."""
    now = int(seen["day"]) * DAY_MINUTES + int(seen["minute"])
    bikes: dict[tuple[int, int], int] = {}
    waits: dict[int, int] = {}
    for stops in plans:
        for station, day, minute, unload in stops:
            wait = day * DAY_MINUTES + minute - now
            if wait < 0:
                wait = step_minutes
            place = _NOW if wait < step_minutes else _LATER, station
            bikes[place] = bikes.get(place, 0) + unload
            waits[station] = min(wait, waits.get(station, wait))
    for place, unload in bikes.items():
        out[place] = unload / (abs(unload) + _BIKES)
    for station, wait in waits.items():
        out[_CALL, station] = _MINUTES / (wait + _MINUTES)


class PricesEnv(LeverEnv):
    """`BikeSharePrices-v0`. It takes `BikeShareEnv`'s arguments, but `encoding`, and `router`.

    Attributes:
        PLANS: the names of the rows of the trucks' plans, which follow the stations' features.
    """

    PLANS = PLANS
    _kind = PricesLever


class PricesVectorEnv(LeverVectorEnv):
    """A batch of `BikeSharePrices-v0`, or with `by_station` its station view."""

    _kind = PricesLever
