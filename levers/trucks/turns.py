"""The trucks' turns in N worlds, which the single and the batched environment share."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.envs.blueprint import Blueprint
from bikeshare_env.envs.encodings.hooks import Hook, Hooks
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import Observation, read_array
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.jit import bind
from bikeshare_env.levers.shell import Front
from bikeshare_env.levers.trucks.choices import give_orders
from bikeshare_env.levers.trucks.desk import Desk, Seen, new_desk
from bikeshare_env.levers.trucks.driving import drive, first_turn
from bikeshare_env.levers.trucks.features import present
from bikeshare_env.levers.trucks.guides import GuideSpec, briefing_for
from bikeshare_env.levers.trucks.menu import Layout, Menu
from bikeshare_env.policies.agents.stand_in import stand_in_of
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.counts import STEP_COUNTS
from bikeshare_env.sim.state import NOBODY

_TOTALS = np.dtype([*((count.name, count.kind) for count in STEP_COUNTS), ("minutes", int)])
_REWARDS = ("local", "vector")


class Turns(Front):
    """Holds an environment of `BikeShare-v0`, and steps it whenever no truck is free.

    Attributes:
        scenario: that of the present episode.
        layout: the parts of an observation and of an action.
    """

    def __init__(
        self, worlds: Any, menu: Menu, guide: GuideSpec, reward: Hook, needs_trucks: bool
    ) -> None:
        self.worlds = worlds
        if isinstance(reward, str) and reward not in _REWARDS and ":" not in reward:
            raise InputError(f"{unknown('reward', reward, _REWARDS)} (package.module:Class works)")
        self._menu, self._guide, self._reward = menu, guide, reward
        self._needs_trucks = needs_trucks
        self._count = len(worlds.simulator.state.world)
        self.layout = Layout(menu, worlds.scenario)
        worlds.check_drawn = self._check
        self._totals = np.zeros(self._count, _TOTALS)
        self._over = np.ones(self._count, bool)
        self._undecided = False  # Whether no decision has been made since the reset
        self._before: Observation = {}  # For a reward hook: where the totals began
        self._adopt()
        self._show_reward_space()

    def __getstate__(self) -> dict[str, Any]:
        # These are large or are views, and follow from the rest.
        return vars(self) | dict.fromkeys(("_known", "_seen")) | {"_kernels": {}}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        # Joblib and Ray hand over read-only arrays.
        self._totals, self._over = self._totals.copy(), self._over.copy()
        self._desk = Desk._make(map(copy, saved["_desk"]))
        self._connect()

    def blueprint(self) -> Blueprint:
        keywords = {"guide": self._guide, "reward": self._reward, "needs_trucks": False}
        return Blueprint(keywords | dict(self._menu), self.worlds)

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Floats:
        """As `BikeShareEnv.restore`, and run on to the first decision. A pricer starts afresh."""
        self.worlds.restore(snapshot, future=future)
        self._open_episodes(np.ones(self._count, bool))
        self._drive()
        return self._observe()

    def _fits(self, scenario: Scenario) -> bool:
        self._check(scenario)
        return super()._fits(scenario)

    def _makes_offers(self) -> bool:
        return False

    def _step_worlds(self) -> dict[str, Any]:
        """Take one step of the environment within, with the orders. Return the first info."""
        raise NotImplementedError

    def _begin_episodes(self) -> None:
        """Called once worlds are reset, and before they move."""

    def _check(self, scenario: Scenario) -> None:
        if self._needs_trucks and not (scenario.trucks and scenario.shift_left.any()):
            lack = "a shift that is a step or longer" if scenario.trucks else "at least one truck"
            raise InputError(f"there is nothing to decide: BikeShareTrucks-v0 needs {lack}")
        new = Layout(self._menu, scenario)
        if new.ebikes != self.layout.ebikes:
            raise InputError(
                "a truck has more features where there are e-bikes, so that scenario would change "
                "the spaces: pass ebikes=True, which has them in every world"
            )
        if (new.amounts, new.stops) != (self.layout.amounts, self.layout.stops):
            raise InputError(
                "that scenario would change the spaces: candidates=None needs one number of "
                "stations, and fills=None one truck_capacity"
            )

    def _adopt(self) -> None:
        """Make all that follows from the worlds' scenario."""
        self._check(self.worlds.scenario)
        self.scenario: Scenario = self.worlds.scenario
        self._forecast = self.scenario.forecast()
        self._hooks = Hooks(self.scenario, None, None, None if self.local else self._reward)
        self._keys = (*self.worlds.counts, "minutes")
        sizes = self.layout.amounts, self.layout.stops
        state, menu = self.worlds.simulator.state, self._menu
        every_station = menu.candidates is None
        self._desk = new_desk(state, *sizes, menu.fills, every_station, self.layout.ebikes)
        self._connect()

    def _connect(self) -> None:
        self._known = briefing_for(self._forecast, self._guide, self._makes_offers())
        self._seen = Seen.of(self.worlds.simulator.state, self.scenario)
        self._no_prices = np.zeros(self.scenario.neighbour_stations.shape, np.float32)
        self._kernels: dict[Any, Callable[..., None]] = {}

    @property
    def local(self) -> bool:
        """Whether the reward is the local one."""
        return isinstance(self._reward, str) and self._reward == "local"

    def _restart(self, chosen: Bools, seed: Any = None, options: Any = None) -> None:
        """Reset the (N,) chosen worlds, and run each to its first decision."""
        stand_in = stand_in_of(self.worlds)
        if stand_in and self._undecided:  # The scorer's episode cannot go back, and need not.
            return
        self.worlds.reset(seed=seed, options=options)
        if self.worlds.scenario is not self.scenario:
            self._adopt()
        self._open_episodes(chosen)
        if not (stand_in and stand_in.ended):  # Let a loop that resets at the end see that end.
            self._drive()

    def _open_episodes(self, chosen: Bools) -> None:
        """Forget what went before in the (N,) chosen worlds."""
        self._np_random = self.worlds.np_random  # Where Gymnasium's checker looks.
        self._begin_episodes()
        self._totals[chosen] = 0
        self._over[chosen] = False
        self._undecided = True
        if self._hooks.reward is not None:
            seen = self.seen()
            for key, rows in () if chosen.all() else self._before.items():
                seen[key][~chosen] = rows[~chosen]
            self._before = seen
        for n in np.flatnonzero(chosen).tolist():
            self._open_step(n)

    def _decide(self, actions: Any, shape: tuple[int, ...]) -> None:
        """Give the orders, and run each world to its next decision or its end."""
        choices = read_array(actions, "the action", shape, np.int64).reshape(-1)
        size = self.layout.amounts * self.layout.stops
        if wrong := [choice for choice in choices.tolist() if not 0 <= choice < size]:
            raise InputError(f"the action {wrong[0]} is not among the choices 0 to {size - 1}")
        self._undecided = False
        self._run(give_orders, self._known, self._seen, self._desk, choices)
        self._drive()

    def _outcome(self) -> Floats:
        """(N, ...) the rewards for the totals. Worlds that have reached their end are noted."""
        self._over = self._desk.truck == NOBODY
        if self.local:
            return self._desk.credits.copy()
        if self._hooks.reward is None:
            return np.asarray(0 - self.scenario.cost(self._totals))  # type: ignore[arg-type]
        before, self._before = self._before, self.seen()
        info = {key: self._totals[key].copy() for key in self._keys}
        return self._hooks.rewards(before, info, self._before)

    def _observe(self) -> Floats:
        """(N, size) features of each world's decision, which this also lays out."""
        out = np.zeros((self._count, self.layout.size), np.float32)
        if self.scenario.trucks:
            self._run(present, self._known, self._seen, self._desk, out)
        return out

    def _masks(self) -> Bools:
        self.worlds._require_start()
        return self._desk.masks.reshape(self._count, -1).copy()

    def _require_episode(self) -> None:
        if self._over.any():
            raise ResetNeeded("no episode is running: call reset()")

    def _drive(self) -> None:
        desk, worlds = self._desk, self.worlds
        simulator = worlds.simulator
        watched = stand_in_of(worlds) or (worlds.render_mode == "human" and self._count == 1)
        if not (watched or self._makes_offers()):
            arrays = desk.truck, desk.targets, desk.unloads, self._totals, self._no_prices
            self._run(drive, simulator.tables, simulator.state, *arrays)
            return
        # There is one world, or else all show the scorer's.
        minutes, end = simulator.fields["minute"], simulator.tables.episode_minutes
        while desk.truck[0] == NOBODY and minutes[0] < end:
            info = self._step_worlds() | {"minutes": self.scenario.step_minutes}
            for n in range(self._count):
                total = self._totals[n]
                for key in self._keys:
                    total[key] += info[key]
                self._open_step(n)

    def _open_step(self, n: int) -> None:
        """Clear a world's orders, and give the turn to its first free truck."""
        desk, simulator = self._desk, self.worlds.simulator
        desk.targets[n], desk.unloads[n] = self.scenario.stations, 0
        minute = simulator.fields["minute"].item(n)
        desk.truck[n] = first_turn(simulator.tables, minute, simulator.state.trucks[n])

    def _run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        if kernel not in self._kernels:
            self._kernels[kernel] = bind(kernel, *arguments)
        self._kernels[kernel](*arguments)


def refuse_hooks(settings: dict[str, Any]) -> None:
    if fixed := settings.keys() & {"encoding", "observation"}:
        raise InputError(
            f"a truck's spaces follow from candidates and fills, so {min(fixed)} cannot be set"
        )
