"""The suites' frozen tasks. docs/suite.md says what each tests."""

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
    """

    name: str
    tasks: dict[str, Task]
    burn_in: int
    days: int
    yardstick: str
    first_seed: int
    seeds_apart: int
    split: str = "test"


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
SUITES = {suite.name: suite for suite in (V1,)}

# Release 1.1 had one suite, under these names.
SUITE, BURN_IN, DAYS = V1.name, V1.burn_in, V1.days
TASKS = {name: task.settings for name, task in V1.tasks.items()}


def suite_named(name: str) -> Suite:
    if not isinstance(name, str) or name not in SUITES:
        raise InputError(unknown("suite", str(name), SUITES))
    return SUITES[name]


def task_settings(name: str) -> dict[str, Any]:
    """A task of `v1` as `Scenario` and the environments take it, its days including the burn-in."""
    return TASKS[name] | {"days": BURN_IN + DAYS}
