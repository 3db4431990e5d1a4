"""Which scenario an environment plays in each episode, when it is given a function of a seed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from bikeshare_env.envs.tasks import task_scenario
from bikeshare_env.errors import InputError, UnexpectedKeywordError, unknown
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.draws import derive
from bikeshare_env.sim.simulator import as_key
from bikeshare_env.tasks import find_task

# What an environment takes as `scenario`.
Scenarios = Scenario | Callable[[int], Scenario] | None
SCENARIO_KEYWORDS = frozenset({*Scenario.model_fields, "task", "split"})  # And beside it


@dataclass(frozen=True)
class Succession:
    """Scenarios drawn by a user's function, each with some `settings` changed."""

    draw: Callable[[int], Scenario]
    settings: Mapping[str, Any] = field(default_factory=dict)

    def scenario(self, seed: int, episode: int = 0) -> Scenario:
        """A seed's first episode has `draw(seed)`. Later ones have seeds that follow from it."""
        key = as_key(seed)
        scenario = self.draw(int(derive(key, episode)) % 2**32 if episode else int(seed))
        if not isinstance(scenario, Scenario):
            raise InputError(f"the function given as scenario returned {scenario!r}, no Scenario")
        return scenario.replace(**self.settings) if self.settings else scenario

    def changed(self, settings: Mapping[str, Any]) -> Self:
        return replace(self, settings={**self.settings, **settings})


def read_scenarios(
    given: Scenarios, settings: dict[str, Any]
) -> tuple[Scenario, Succession | None]:
    """The scenario that an environment is built in, and those to come if they are drawn."""
    if "task" in settings:
        if given is not None:
            raise InputError("give a task or a scenario, but not both")
        settings = dict(settings)
        given = _of_task(settings.pop("task"), settings.pop("split", "test"))
    for name in sorted(settings.keys() - Scenario.model_fields.keys()):
        mistake = unknown("setting", name, Scenario.model_fields)
        if callable(given):
            mistake += f". To fix what is drawn, pass scenario=partial(function, {name}=...)"
        raise UnexpectedKeywordError(f"unexpected keyword argument {name!r}: {mistake}")
    if given is None:
        return Scenario(**settings), None
    if isinstance(given, Scenario):
        return given.replace(**settings) if settings else given, None
    if not callable(given):
        raise InputError(f"scenario must be a Scenario; for a city, write city={given!r}")
    succession = Succession(given, settings)
    return succession.scenario(0), succession


def _of_task(task: str, split: str) -> Scenarios:
    draw = partial(task_scenario, task, split=split)
    return draw if find_task(task)[1].drawn else draw()
