"""What the single and the batched environment share."""

from typing import Any

from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import snapshot
from bikeshare_env.envs.encodings.hooks import Hook, Hooks
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.simulator import Simulator

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 12}
COUNTS = ("customers", "empty_events", "full_events", "payouts")


class Worlds:
    """A simulator with its hooks, snapshots and a renderer that is made on first use."""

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
        if scenario is None:
            scenario = Scenario(**settings)
        elif not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario; for a city, write city={scenario!r}")
        elif settings:
            scenario = scenario.replace(**settings)
        self.scenario, self.render_mode = scenario, render_mode
        self.simulator = Simulator(scenario, count)
        self._hooks = Hooks(scenario, *hooks)
        self._started = False
        self._prices: Floats | None = None
        self._renderer: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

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
        return self._seen(self.simulator.state.fill.copy())

    def _seen(self, fill: Ints) -> Observation:
        state = self.simulator.state
        day, minute = divmod(state.world["minute"], DAY_MINUTES)
        seen = {
            "day": day,
            "day_type": self.simulator.tables.calendar[day],
            "fill": fill,
            "minute": minute,
            "payouts_today": state.world["payouts_today"].copy(),
            "riding": state.world["riding"].astype("i4"),
        }
        if state.trucks.size:
            seen["truck_load"] = state.trucks["load"].copy()
            seen["truck_station"] = state.trucks["station"].copy()
            seen["truck_steps"] = state.trucks["steps"].copy()
        return seen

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
