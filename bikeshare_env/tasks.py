"""The suites' frozen tasks. docs/suite.md and docs/suite-v1.md say what each tests."""

from typing import Any, NamedTuple

from bikeshare_env.errors import InputError, unknown


class Task(NamedTuple):
    """How many seeds it is scored on, and its settings where they are not the defaults.

    With no `city` among them, each seed draws the rest from `sample_scenario`.
    """

    seeds: int
    settings: dict[str, Any]

    @property
    def drawn(self) -> bool:
        return "city" not in self.settings


class Suite(NamedTuple):
    """Tasks that are scored together.

    Attributes:
        burn_in, days: an episode's days that are not scored, and then those that are.
        yardstick: the policy whose costs the ratios are to.
        first_seed, seeds_apart: where the first task's seeds start, and each next task's.
        split: that of the drawn cities.
        settling_days: those with no control, from which an episode's first fills are taken.
    """

    name: str
    tasks: dict[str, Task]
    burn_in: int
    days: int
    yardstick: str
    first_seed: int
    seeds_apart: int
    split: str = "test"
    settling_days: int = 0

    def task_id(self, name: str) -> str:
        """As in `roads-v2`. A suite's validation tasks have the same ids."""
        return f"{name}-{self.name.removesuffix('-' + self.split)}"


V1 = Suite(
    "v1",
    {
        "paper": Task(5, {"city": "london-like"}),
        "prices": Task(5, {"city": "london-like", "trucks": 0}),
        "trucks": Task(5, {"city": "london-like", "neighbours": 0}),
        "realistic": Task(20, {"city": "london-like", "world": "realistic"}),
        "scarce": Task(5, {"city": "london-like", "bikes": 1850, "trucks": 2}),
        "strike": Task(5, {"city": "london-like", "demand_bias": 1.6, "operator_view": True}),
        "unseen-strip": Task(20, {"city": "unseen-strip", "trucks": 1, "world": "realistic"}),
        "unseen-river": Task(5, {"city": "unseen-river", "trucks": 5}),
    },
    burn_in=3,
    days=5,
    yardstick="value",
    first_seed=3_000_000_000,  # Above policies' own seeds, and below fresh ones
    seeds_apart=100,
)


# What a drawn task fixes, unless it says otherwise.
DRAWN_V2 = {
    "day_type": "week",
    "neighbours": 10,
    "truck_capacity": 20,
    "truck_batteries": 50,
    "dock_limit": 80,
    # Drawing these three too would double the spread of a score. They differ by task instead.
    "spacing": 1,
    "median_docks": 22,
    "demand_scale": 1,
}


def _in_london(seeds: int, **settings: Any) -> Task:
    return Task(seeds, {"city": "london-like", "day_type": "week"} | settings)


def _drawn(seeds: int, world: str, stations: int, trucks: int, **settings: Any) -> Task:
    sizes = {"world": world, "stations": stations, "trucks": trucks}
    return Task(seeds, sizes | DRAWN_V2 | settings)


# Midway between the shares that were fitted in Boston and in Jersey City
_FITTED = {"return_share": 0.3, "group_share": 0.06, "weekend_group_share": 0.17}
_LONG_DRIVES = {"spacing": 4, "uneven_roads": 0.6, "truck_km_cost": 1}

# No name is one of v1's, or Gymnasium would warn that its id is out of date.
V2 = Suite(
    "v2",
    {
        "original": _in_london(5),
        "lifelike": _in_london(30, world="realistic", **_FITTED),
        "mixed": _in_london(15, world="electric"),
        "offers": _drawn(100, "paper", 80, 0, spacing=0.8, median_docks=28),
        "routing": _drawn(100, "paper", 100, 2, neighbours=0, spacing=1.2, demand_scale=1.3),
        "shortage": _drawn(90, "realistic", 60, 1, bikes_per_dock=0.2, median_docks=25),
        "town": _drawn(100, "electric", 30, 1, ebike_share=0.3, median_docks=14, truck_capacity=10),
        "electric": _drawn(100, "electric", 50, 1, ebike_share=1, charger_share=0.15, spacing=1.5),
        "roads": _drawn(100, "realistic", 50, 2, neighbours=5, truck_capacity=30, **_LONG_DRIVES),
        "shock": _drawn(100, "paper", 70, 1, demand_shock=2, operator_view=True, demand_scale=0.8),
    },
    burn_in=0,
    days=7,
    yardstick="value-2",
    first_seed=3_100_000_000,
    seeds_apart=1000,
    settling_days=14,
)
_V2_VALIDATION = V2._replace(name="v2-validation", first_seed=3_200_000_000, split="validation")

SUITES = {suite.name: suite for suite in (V1, V2, _V2_VALIDATION)}
_BY_ID = {
    suite.task_id(name): (suite, task) for suite in (V1, V2) for name, task in suite.tasks.items()
}

# Release 1.1 had one suite, under these names.
SUITE, BURN_IN, DAYS = V1.name, V1.burn_in, V1.days
TASKS = {name: task.settings for name, task in V1.tasks.items()}


def suite_named(name: str) -> Suite:
    if not isinstance(name, str) or name not in SUITES:
        raise InputError(unknown("suite", str(name), SUITES))
    return SUITES[name]


def find_task(task_id: str) -> tuple[Suite, Task]:
    """Given its id, such as "roads-v2"."""
    if not isinstance(task_id, str) or task_id not in _BY_ID:
        raise InputError(unknown("task", str(task_id), _BY_ID))
    return _BY_ID[task_id]


def task_settings(name: str) -> dict[str, Any]:
    """A task of `v1` as `Scenario` and the environments take it, its days including the burn-in."""
    if name not in TASKS:
        raise KeyError(f"{name} is no task of v1. For those of v2, call envs.task_scenario")
    return TASKS[name] | {"days": BURN_IN + DAYS}
