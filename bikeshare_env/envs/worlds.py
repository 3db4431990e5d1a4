"""What the single and the batched environment share."""

import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Floats
from bikeshare_env.envs import snapshot
from bikeshare_env.envs.blueprint import Blueprint, Rebuildable
from bikeshare_env.envs.encodings.electric import check_same_features
from bikeshare_env.envs.encodings.hooks import Hook, Hooks
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.envs.succession import Scenarios, read_scenarios
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.counts import STEP_COUNTS, reported_counts
from bikeshare_env.sim.simulator import Simulator

Env = TypeVar("Env")

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 12}
# The counts that every world reports, for each station too.
COUNTS = tuple(count.name for count in STEP_COUNTS if not count.needs)


def warn_of_options(options: Any, known: Collection[str] = ()) -> None:
    """Warn the caller of `reset` of each of its `options` that will be ignored."""
    if options is not None and not isinstance(options, Mapping):
        kind = type(options).__name__
        warnings.warn(f"reset ignores options that are a {kind}, not a dict", stacklevel=3)
        return
    for key in options or ():
        if key not in known:
            reason = unknown("option", str(key), known)
            if key in Scenario.model_fields:
                reason = f"to change that setting, call change_settings({key}=...) before reset"
            warnings.warn(f"reset ignores options[{key!r}]: {reason}", stacklevel=3)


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
class Worlds(Rebuildable):
    """A simulator with its hooks, snapshots and a renderer that is made on first use."""

    traces_payouts = False  # The view by station needs it. See `Offers.traced`.
    # A view with spaces of its own puts its check here, and this environment's may then change.
    check_drawn: Callable[[Scenario], None] | None = None
    # While it stands in for a policy's episode: that policy's seed, and any plans that it is told.
    scorers_seed: int | None = None
    scorers_plans: Any = None

    _np_random: np.random.Generator | None  # Gymnasium's own, from the other base class.
    _np_random_seed: int | None

    def __init__(
        self,
        count: int,
        scenario: Scenarios,
        render_mode: str | None,
        hooks: tuple[Hook, Hook, Hook],
        settings: dict[str, Any],
    ) -> None:
        if render_mode is not None and render_mode not in METADATA["render_modes"]:
            raise InputError(unknown("render mode", str(render_mode), METADATA["render_modes"]))
        scenario, self.succession = read_scenarios(scenario, settings)
        self.scenario = scenario
        self.render_mode = render_mode
        self.simulator = Simulator(scenario, count)
        self.hooks = Hooks(scenario, *hooks)
        self.counts = reported_counts(scenario)
        if self.hooks.reward_space:  # MO-Gymnasium's wrappers look for these two.
            self.reward_space = self.hooks.reward_space
            self.reward_dim: int = self.reward_space.shape[0]
        self._coming: tuple[Scenario, Hooks] | None = None
        self._started = self._rng_assigned = False
        self._prices: Floats | None = None
        self._renderer: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

    def blueprint(self) -> Blueprint:
        kinds = "encoding", "observation", "reward"
        return Blueprint(dict(zip(kinds, self.hooks.given, strict=True)))

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator, and the next `reset()` draws its customers from it."""
        generator: np.random.Generator = super().np_random  # type: ignore[misc]
        return generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random = generator
        self._np_random_seed = -1  # Gymnasium's sign for a seed that is not known
        self._rng_assigned = True

    @property
    def reward_weights(self) -> Floats:
        """With `reward="vector"`, (reward_dim,) what makes its parts add up to the usual reward."""
        weights: Floats = self.hooks.reward.weights  # type: ignore[union-attr]
        return weights

    @property
    def next_scenario(self) -> Scenario:
        """The scenario of the next episode, or the present one if the next is yet to be drawn."""
        return self._coming[0] if self._coming else self.scenario

    def change_settings(self, **settings: Any) -> None:
        """Change `Scenario` settings from the next episode on. The spaces must stay as they are.

        Setting an attribute of the same name, such as `env.demand_scale = 2`, does the same.
        """
        self._change(settings, lambda _, hooks: hooks.all_spaces == self.hooks.all_spaces)

    def _change(self, settings: dict[str, Any], fits: Callable[[Scenario, Hooks], bool]) -> None:
        """`fits` says whether the spaces would stay. A view with its own spaces has its own."""
        scenario = self.next_scenario.replace(**settings)
        check_same_features(self.hooks.given[1], self.scenario, scenario)
        hooks = Hooks(scenario, *self.hooks.given)
        if not fits(scenario, hooks):
            raise InputError(
                f"changing {', '.join(settings)} would change the spaces: make a new environment"
            )
        self._coming = scenario, hooks
        if self.succession:
            self.succession = self.succession.changed(settings)

    def _draw_scenario(self, seed: int | None) -> None:
        """Draw the coming scenario, if they are drawn. With no seed, the first world's goes on."""
        if self.succession is None:
            return
        first = self.simulator.state.world[0]
        place = (int(first["seed"]), int(first["episode"])) if seed is None else (seed, 0)
        scenario = self.succession.scenario(*place)
        check_same_features(self.hooks.given[1], self.scenario, scenario)
        hooks = Hooks(scenario, *self.hooks.given)
        if self.check_drawn:
            self.check_drawn(scenario)
        elif hooks.all_spaces != self.hooks.all_spaces:
            raise InputError(
                f"the drawn scenario in {scenario.city.name} would change the spaces. The flat id "
                "needs one number of stations and of trucks: fix them, as in "
                "scenario=partial(sample_scenario, stations=60, trucks=2)"
            )
        self._coming = scenario, hooks

    def _apply_settings(self) -> None:
        """Move to the changed scenario, with every world about to start its next episode."""
        assert self._coming is not None
        self.scenario, self.hooks = self._coming
        self.counts = reported_counts(self.scenario)
        worlds = self.simulator.state.world
        self.simulator = Simulator(self.scenario, len(worlds))
        self.simulator.state.world[:] = worlds
        self.simulator.state.world["minute"] = self.simulator.tables.episode_minutes
        self._close_renderer()
        self._coming = None

    def _own_seeds(self, count: int) -> list[Any]:
        """Seeds for a reset that is given none. Where one is None, its last seed goes on."""
        if self._rng_assigned:
            self._rng_assigned = False
            return list(self.np_random.integers(2**63, size=count))
        first = self.np_random_seed  # type: ignore[attr-defined]
        return [None if self._started else first + n for n in range(count)]

    def snapshot(self) -> Snapshot:
        """Copy the whole state, the customers to come included."""
        self._require_start()
        return snapshot.take(self.simulator)

    def _restore(self, saved: Snapshot, future: int | None) -> None:
        snapshot.restore(self.simulator, saved, future)
        self._begin()

    def _begin(self) -> None:
        """Note that the worlds hold an episode, in which nothing has been offered yet."""
        self._started = True
        self._prices = None

    def _require_start(self) -> None:
        if not self._started:
            raise ResetNeeded("no episode is running: call reset()")

    def seen(self) -> Observation:
        """`BikeShare-v0`'s observation of every world, as hooks are given it."""
        return self.simulator.views.observe_all()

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
