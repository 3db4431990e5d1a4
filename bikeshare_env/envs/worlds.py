"""What the single and the batched environment share."""

from typing import Any, TypeVar

import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Floats
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import snapshot
from bikeshare_env.envs.encodings.hooks import Hook, Hooks
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError, UnexpectedKeywordError, unknown
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.simulator import Simulator
from bikeshare_env.sim.state import LAST_HOUR, NOW, RENTALS, RETURNS, TODAY, TOMORROW, State

Env = TypeVar("Env")

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 12}
COUNTS = ("customers", "empty_events", "full_events", "payouts")
TRUCK_KEYS = ("truck_load", "truck_station", "truck_steps")
NO_COUNTS = {"customers": 0, "empty_events": 0, "full_events": 0, "payouts": 0.0}


def no_counts(scenario: Scenario) -> dict[str, Any]:
    """The keys of a step's info, at zero. A world with walking or a cost a km has one more each."""
    walking = {"gave_up": 0} if scenario.walk_share else {}
    return NO_COUNTS | walking | ({"truck_km": 0.0} if scenario.truck_km_cost else {})


def operator_view(state: State, n: int | slice) -> Observation:
    """What `operator_view` adds to the observation of one world, or of several."""
    return {
        "out_of_service": state.broken[n].copy(),
        "rentals": state.traffic[n, LAST_HOUR, RENTALS].astype(np.int32),
        "returns": state.traffic[n, LAST_HOUR, RETURNS].astype(np.int32),
        "weather": state.weather[n, NOW].astype(np.float32),
        "weather_forecast": state.weather[n, TODAY : TOMORROW + 1].astype(np.float32),
    }


def forward_settings(kind: type[Env]) -> type[Env]:
    """Give a class an attribute for each setting, which any library's `set_attr` can change."""

    def setting(name: str) -> property:
        return property(
            lambda env: getattr(env.next_scenario, name),
            lambda env, value: env.change_settings(**{name: value}),
        )

    for name in Scenario.model_fields:
        setattr(kind, name, setting(name))
    return kind


@forward_settings
class Worlds:
    """A simulator with its hooks, snapshots and a renderer that is made on first use."""

    traces_payouts = False  # The view by station needs it. See `Offers.traced`.

    _np_random: np.random.Generator | None  # Gymnasium's own, from the other base class.
    _np_random_seed: int | None

    def __init__(
        self,
        count: int,
        scenario: Scenario | None,
        render_mode: str | None,
        hooks: tuple[Hook, Hook, Hook],
        settings: dict[str, Any],
    ) -> None:
        if render_mode is not None and render_mode not in METADATA["render_modes"]:
            raise InputError(unknown("render mode", str(render_mode), METADATA["render_modes"]))
        for name in sorted(settings.keys() - Scenario.model_fields.keys()):
            mistake = unknown("setting", name, Scenario.model_fields)
            raise UnexpectedKeywordError(f"unexpected keyword argument {name!r}: {mistake}")
        if scenario is None:
            scenario = Scenario(**settings)
        elif not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario; for a city, write city={scenario!r}")
        elif settings:
            scenario = scenario.replace(**settings)
        self.scenario, self.render_mode = scenario, render_mode
        self.simulator = Simulator(scenario, count)
        self.hooks = Hooks(scenario, *hooks)
        self.counts = tuple(no_counts(scenario))
        self._coming: tuple[Scenario, Hooks] | None = None
        self._started = self._rng_assigned = False
        self._prices: Floats | None = None
        self._renderer: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator, and the next `reset()` draws its customers from it."""
        generator: np.random.Generator = super().np_random  # type: ignore[misc]
        return generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._rng_assigned = generator, -1, True

    @property
    def next_scenario(self) -> Scenario:
        """The scenario of the next episode."""
        return self._coming[0] if self._coming else self.scenario

    def change_settings(self, **settings: Any) -> None:
        """Change `Scenario` settings from the next episode on. The spaces must stay as they are.

        Setting an attribute of the same name, such as `env.demand_scale = 2`, does the same.
        """
        scenario = self.next_scenario.replace(**settings)
        old, new = self.hooks, Hooks(scenario, *self.hooks.given)
        if (old.observation_space, old.action_space) != (new.observation_space, new.action_space):
            raise InputError(
                f"changing {', '.join(settings)} would change the spaces: make a new environment"
            )
        self._coming = scenario, new

    def _apply_settings(self) -> None:
        """Move to the changed scenario, with every world about to start its next episode."""
        assert self._coming is not None
        (self.scenario, self.hooks), self._coming = self._coming, None
        self.counts, worlds = tuple(no_counts(self.scenario)), self.simulator.state.world
        self.simulator = Simulator(self.scenario, len(worlds))
        self.simulator.state.world[:] = worlds
        self.simulator.state.world["minute"] = self.simulator.tables.episode_minutes
        self._close_renderer()

    def _own_seeds(self, count: int) -> list[Any]:
        """Seeds for a reset that is given none. Where one is None, its last seed goes on."""
        assigned, self._rng_assigned = self._rng_assigned, False
        if assigned:
            return list(self.np_random.integers(2**63, size=count))
        first = self.np_random_seed  # type: ignore[attr-defined]
        return [None if self._started else first + n for n in range(count)]

    def snapshot(self) -> Snapshot:
        """Copy the whole state, the customers to come included."""
        self._require_start()
        return snapshot.take(self.simulator)

    def _restore(self, saved: Snapshot, future: int | None) -> None:
        snapshot.restore(self.simulator, saved, future)
        self._started, self._prices = True, None

    def _require_start(self) -> None:
        if not self._started:
            raise ResetNeeded("no episode is running: call reset()")

    def seen(self) -> Observation:
        """`BikeShare-v0`'s observation of every world, as hooks are given it."""
        state, fields = self.simulator.state, self.simulator.fields
        day, minute = np.divmod(fields["minute"], DAY_MINUTES)
        seen = {
            "day": day,
            "day_type": self.simulator.tables.calendar[day],
            "fill": state.fill.copy(),
            "minute": minute,
            "payouts_today": fields["payouts_today"].copy(),
            "riding": fields["riding"].astype(np.int32),
        }
        if state.trucks.size:
            seen |= {key: fields[key].copy() for key in TRUCK_KEYS}
        return seen | operator_view(state, slice(None)) if state.traffic.size else seen

    def _draw(self, world: int, prices: Floats | None) -> Any:
        self._require_start()
        if self._renderer is None:
            from bikeshare_env.render.renderer import Renderer

            self._renderer = Renderer(self.scenario, self.render_mode)
        return self._renderer.render(self.simulator.state, world, prices)

    def _close_renderer(self) -> None:
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None
