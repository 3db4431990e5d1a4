"""`BikeSharePlanner-v0`: the agent corrects V, and `value` acts on it. See docs/planner-env.md."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.envs.worlds import Worlds
from bikeshare_env.errors import InputError
from bikeshare_env.levers.batch import LeverVectorEnv
from bikeshare_env.levers.lever import Lever
from bikeshare_env.levers.single import LeverEnv
from bikeshare_env.policies.learned.planner import Planner
from bikeshare_env.policies.plans import Plans

_LIMIT = 10  # Features have a spread of about a half, and only absurd plans reach this.


class PlannerLever(Lever):
    KEYWORDS: ClassVar[dict[str, Any]] = {"every": 60, "planner": None}
    SIZES = ("stations",)

    def __init__(
        self, worlds: Worlds, every: int | None, planner: Mapping[str, Any] | None
    ) -> None:
        super().__init__(worlds)
        if not isinstance(planner, Mapping | None):
            raise InputError(f"planner is a dict of settings, such as {{'stops': 4}}: {planner!r}")
        self._planners = [
            Planner(self.scenario, None, every, **planner or {}) for _ in range(self.count)
        ]
        stations = self.scenario.stations
        self.observation_space = Box(-_LIMIT, _LIMIT, (stations * len(Planner.INPUTS),))
        self.action_space = Box(-1, 1, (stations * Planner.SHAPES,))
        self.row_space = Box(-_LIMIT, _LIMIT, (len(Planner.INPUTS),))

    def begin(self) -> None:
        for planner in self._planners:
            planner.reset()

    def observe(self, seen: Sequence[Observation]) -> Floats:
        out = np.empty((self.count, *self.observation_space.shape), np.float32)
        for planner, own, row in zip(self._planners, seen, out, strict=True):
            planner.look(own).ravel().clip(-_LIMIT, _LIMIT, out=row)
        return out

    def take(self, actions: Floats, seen: Sequence[Observation]) -> None:
        for planner, own, weights in zip(self._planners, seen, actions, strict=True):
            planner.correct(own, weights.reshape(-1, Planner.SHAPES))

    def act(self, seen: Sequence[Observation]) -> list[Action]:
        if self.worlds.scorers_plans is not None:
            for planner in self._planners:
                planner.expect_stops(self.worlds.scorers_plans)
        return list(map(Planner.act, self._planners, seen))

    def due(self, seen: Observation) -> bool:
        return self._planners[0].due(seen)

    def planned_stops(self) -> Plans:
        return self._planners[0].planned_stops()

    def rows(self, observations: Floats) -> Floats:
        return observations.reshape(-1, len(Planner.INPUTS))

    def shares(self, counts: Mapping[str, Floats]) -> Floats:
        paid = counts["payouts"] / self.scenario.event_cost
        shares: Floats = -(counts["empty_events"] + counts["full_events"] + paid)
        return shares


class PlannerEnv(LeverEnv):
    """`BikeSharePlanner-v0`. It takes a scenario, settings, `reward`, `every` and `planner`."""

    _kind = PlannerLever


class PlannerVectorEnv(LeverVectorEnv):
    """A batch of `BikeSharePlanner-v0`, or with `by_station` its station view."""

    _kind = PlannerLever
