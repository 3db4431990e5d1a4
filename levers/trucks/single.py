"""`BikeShareTrucks-v0`."""

from collections.abc import Sequence
from typing import Any, cast

import gymnasium
import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.baselines.registry import PolicySpec
from bikeshare_env.envs import BikeShareEnv, Snapshot
from bikeshare_env.envs.blueprint import Blueprint
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.worlds import METADATA, warn_of_options
from bikeshare_env.levers.partner import Partner
from bikeshare_env.levers.trucks.guides import GuideSpec
from bikeshare_env.levers.trucks.menu import CANDIDATES, FILLS, Menu
from bikeshare_env.levers.trucks.turns import Turns, refuse_hooks
from bikeshare_env.policies.plans import present_orders
from bikeshare_env.sim.state import NOBODY


class TrucksEnv(Turns, gymnasium.Env[Floats, Any]):
    """A step is one free truck's decision: what to unload, and where to go. See docs/trucks-env.md.

    Args:
        pricer: the policy that makes the offers, or None for no offers.
        candidates: how many stations a truck chooses among, or None for all.
        fills: shares of its docks to which a station may be brought, besides leaving it alone and
            taking the guide's advice. With None, the choice is of any number of bikes.
        guide: what ranks the candidates and advises: "value", which is V, or "balance", which is
            a rule of thumb, or a class like `ValueTable`.
        reward: None for minus the cost, "local", or what `BikeShareEnv` takes.
        needs_trucks: with False, a scenario in which no truck works is an episode of one step.
        ebikes: whether the features show e-bikes, and the depot is one more stop. By default they
            do if the scenario has any.

    The other arguments are `BikeShareEnv`'s.
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        *,
        pricer: PolicySpec | None = "value",
        candidates: int | None = CANDIDATES,
        fills: Sequence[float] | None = FILLS,
        guide: GuideSpec = "value",
        reward: Hook = None,
        needs_trucks: bool = True,
        ebikes: bool | None = None,
        **settings: Any,
    ) -> None:
        refuse_hooks(settings)
        menu = Menu(candidates=candidates, fills=cast(Any, fills), ebikes=ebikes)
        self._pricer = pricer
        worlds = BikeShareEnv(scenario, render_mode, **settings)
        super().__init__(worlds, menu, guide, reward, needs_trucks)
        self.metadata, self.render_mode = dict(METADATA), render_mode
        self.observation_space = self.layout.observation_space()
        self.action_space = self.layout.action_space()

    def blueprint(self) -> Blueprint:
        return Blueprint(super().blueprint().keywords | {"pricer": self._pricer}, self.worlds)

    @property
    def truck(self) -> int | None:
        """The truck whose turn it is, or None when the episode is over."""
        return None if (truck := self._desk.truck.item()) == NOBODY else int(truck)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        warn_of_options(options)
        self._restart(np.ones(1, bool), seed)
        return self._observe()[0], self._info(np.zeros_like(self._totals))

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Floats:
        """As `BikeShareEnv.restore`, and run on to the first decision. The pricer starts afresh."""
        observation: Floats = super().restore(snapshot, future=future)[0]
        return observation

    def step(self, action: Any) -> tuple[Floats, Any, bool, bool, dict[str, Any]]:
        self._require_episode()
        self._decide(action, ())
        rewards = self._outcome()
        info = self._info(self._totals)
        self._totals.fill(0)
        reward = rewards.item() if rewards.ndim == 1 else rewards[0]
        return self._observe()[0], reward, False, self._over.item(), info

    def action_masks(self) -> Bools:
        """Which actions would be carried out as given, as MaskablePPO reads them."""
        return self._masks().reshape(-1)

    def choices(self) -> tuple[Ints, Ints]:
        """The bikes that each amount unloads, and each stop's station, or -1 if it has none."""
        self.worlds._require_start()
        return self._desk.amounts["bikes"][0].copy(), self._desk.stops["station"][0].copy()

    def close(self) -> None:
        self.worlds.close()

    def _makes_offers(self) -> bool:
        return self._pricer is not None and self.scenario.neighbour_stations.size > 0

    def _adopt(self) -> None:
        super()._adopt()
        self._partner = Partner(self.worlds, prices=self._pricer)
        self._shown: dict[str, Any] = {}  # What the pricer sees next

    def _begin_episodes(self) -> None:
        self._partner.begin()
        self._shown = self.worlds.simulator.views.observe_first()

    def _step_worlds(self) -> dict[str, Any]:
        orders = {"truck_target": self._desk.targets[0], "truck_unload": self._desk.unloads[0]}
        self._partner.expect_stops(present_orders(self.scenario, self._shown, orders))
        action = dict(self._partner.act(self._shown)) | (orders if self.scenario.trucks else {})
        self._shown, _, _, _, info = self.worlds.step(action)
        self._partner.tell(info, self._shown)
        return dict(info)

    def _info(self, totals: Any) -> dict[str, Any]:
        total = dict(zip(totals.dtype.names, totals.item(), strict=True))
        return {key: total[key] for key in self._keys} | {"truck": self._desk.truck.item()}
