"""Comparing policies on the same customers (section 6.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import METRICS, Episode, run_episode
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.baselines.registry import make_policy
from bikeshare_env.city import City
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.policies import Policy
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario

FORMAT_VERSION = 1

PolicySpec = str | Callable[[Scenario], Policy]


@dataclass(frozen=True)
class Result:
    """One policy's episodes, in order of seed."""

    policy: str
    episodes: tuple[Episode, ...]

    def values(self, metric: str) -> Floats:
        """(episodes,) one attribute of `Episode`, such as "cost"."""
        return np.array([getattr(episode, metric) for episode in self.episodes], float)

    def estimate(self, metric: str) -> Estimate:
        return estimate(self.values(metric))

    def difference(self, other: "Result", metric: str) -> Estimate:
        """This policy's metric less another's, paired by seed."""
        if not np.array_equal(self.values("seed"), other.values("seed")):
            raise InputError(f"{self.policy} and {other.policy} ran on different seeds")
        return estimate(self.values(metric) - other.values(metric))


@dataclass(frozen=True)
class Evaluation:
    """The `results` of each policy, in the order given. `scenario.days` includes the burn-in."""

    scenario: Scenario
    burn_in: int
    results: tuple[Result, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `bikeshare evaluate --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "city": self.scenario.city.name,
            "scenario": self.scenario.to_dict(),
            "burn_in": self.burn_in,
            "days": self.scenario.days - self.burn_in,
            "seeds": [episode.seed for episode in self.results[0].episodes],
            "results": [self._summary(result) for result in self.results],
        }

    def _summary(self, result: Result) -> dict[str, Any]:
        means: dict[str, Any] = {}
        differences: dict[str, Any] = {}
        for metric in METRICS:
            means |= _with_interval(metric, result.estimate(metric))
            differences |= _with_interval(metric, result.difference(self.results[0], metric))
        header = {"policy": result.policy, "episodes": len(result.episodes)}
        return header | means | {"difference": differences}


def evaluate(
    policies: PolicySpec | Sequence[PolicySpec],
    city: City | PathLike = "london-like",
    *,
    episodes: int = 10,
    seed: int = 0,
    burn_in: int = 1,
    days: int = 3,
    jobs: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> Evaluation:
    """Run every policy on the seeds from `seed` up, for `burn_in` days and then `days` that count.

    Args:
        policies: names as `make_policy` takes them, or classes built as `Class(scenario)`.
        jobs: processes, one a core by default. The results do not depend on it.
        settings: further `Scenario` settings, such as `trucks` and `day_type`.
    """
    specs = [policies] if isinstance(policies, str) or callable(policies) else list(policies)
    least = {
        "episodes": (episodes, 1),
        "seed": (seed, 0),
        "burn_in": (burn_in, 0),
        "days": (days, 1),
    }
    for name, (value, low) in least.items():
        if not isinstance(value, int | np.integer) or value < low:
            raise InputError(f"{name} must be a whole number from {low} up, not {value!r}")
    if not specs:
        raise InputError("there is no policy to evaluate")
    scenario = Scenario(city, days=burn_in + days, **settings)
    for spec in specs:  # A misspelt name should not wait its turn to fail.
        _build(spec, scenario)

    tasks = [(spec, int(seed) + index) for spec in specs for index in range(episodes)]
    done: dict[int, Episode] = {}
    with progress_bar("episodes", len(tasks), progress) as advance:
        for index, episode in run_tasks(_run, (scenario, burn_in), tasks, jobs):
            done[index] = episode
            advance(1)
    results = (
        Result(_name(spec), tuple(done[row * episodes + index] for index in range(episodes)))
        for row, spec in enumerate(specs)
    )
    return Evaluation(scenario, burn_in, tuple(results))


def _run(shared: tuple[Scenario, int], task: tuple[PolicySpec, int]) -> Episode:
    (scenario, burn_in), (spec, seed) = shared, task
    # A new policy each time, or one that remembers would depend on how episodes were shared out.
    return run_episode(scenario, _build(spec, scenario), seed, burn_in)


def _build(spec: PolicySpec, scenario: Scenario) -> Policy:
    if isinstance(spec, str):
        return make_policy(spec, scenario)
    if not callable(spec):
        raise InputError(f"pass a policy's name or its class, not {spec!r}")
    return spec(scenario.forecast())


def _name(spec: PolicySpec) -> str:
    return spec if isinstance(spec, str) else getattr(spec, "__name__", repr(spec))


def _with_interval(metric: str, value: Estimate) -> dict[str, Any]:
    return {metric: value.mean, f"{metric}_ci": value.interval}
