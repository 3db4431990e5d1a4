"""Comparing policies on the same customers (section 6.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import Episode, run_episode
from bikeshare_env.baselines.evaluation.metrics import METRICS, shown_metrics
from bikeshare_env.baselines.evaluation.seeds import fresh_seed, generators_kept
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.baselines.registry import PolicySpec, as_list, make_policy, policy_name
from bikeshare_env.city import City
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_EPISODES
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario
from bikeshare_env.wording import printable, text_table

FORMAT_VERSION = 1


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

    def save(self, folder: PathLike) -> None:
        """Write the episodes as a sweep would, and a report of when and where each policy loses."""
        from bikeshare_env.baselines.report import write_report
        from bikeshare_env.baselines.sweep.saving import save_evaluation

        save_evaluation(self, Path(folder))
        write_report(folder, progress=False)

    def __str__(self) -> str:
        """The tables that `bikeshare evaluate` prints."""
        scenario, (first, *others) = self.scenario, self.results
        shown = shown_metrics(scenario.to_dict())
        header = ["policy", *(metric.title for metric in shown.values())]
        formats = [(name, metric.spec) for name, metric in shown.items()]
        means = [
            [one.policy, *(f"{one.estimate(metric):{spec}}" for metric, spec in formats)]
            for one in self.results
        ]
        gaps = [
            [one.policy, *(f"{one.difference(first, metric):+{spec}}" for metric, spec in formats)]
            for one in others
        ]
        parts = [
            f"{scenario.city.name}, {'realistic world, ' * (scenario.world == 'realistic')}"
            f"day type {scenario.day_type}, trucks {scenario.trucks}, "
            f"days {self.burn_in} + {scenario.days - self.burn_in}, "
            f"episodes {len(first.episodes)} from seed {first.episodes[0].seed}\n"
            f"Means with 95% intervals, over {first.estimate('customers'):,.0f} customers "
            "an episode",
            text_table(header, means),
        ]
        if others:
            parts += [f"Difference from {first.policy}, paired by seed", text_table(header, gaps)]
        return printable("\n\n".join(parts))

    def _summary(self, result: Result) -> dict[str, Any]:
        means: dict[str, Any] = {}
        differences: dict[str, Any] = {}
        for metric in METRICS:
            means |= _with_interval(metric, result.estimate(metric))
            differences |= _with_interval(metric, result.difference(self.results[0], metric))
        header = {"policy": result.policy, "episodes": len(result.episodes)}
        return header | means | {"difference": differences}


@generators_kept()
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
    fresh_seeds: bool = False,
    timeout: float | None = None,
    **settings: Any,
) -> Evaluation:
    """Run every policy on the seeds from `seed` up, for `burn_in` days and then `days` that count.

    Args:
        policies: names, classes or what `as_policy` returned, as `make_policy` takes them.
        jobs: processes, one a core by default. The results do not depend on it.
        fresh_seeds: draw the first seed at random. The results record it.
        settings: further `Scenario` settings, such as `trucks` and `day_type`.
    """
    specs = as_list(policies)
    if not specs:
        raise InputError("there is no policy to evaluate")
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES // len(specs))
    seed = whole_number("seed", seed, 0)
    burn_in, days = whole_number("burn_in", burn_in, 0), whole_number("days", days, 1)
    if fresh_seeds:
        if seed:
            raise InputError("ask for fresh seeds or give a seed, not both")
        seed = fresh_seed()
    scenario = Scenario(city, days=burn_in + days, **settings)
    for spec in specs:  # A misspelt name should not wait its turn to fail.
        make_policy(spec, scenario)

    tasks = [(row, seed + index) for row in range(len(specs)) for index in range(episodes)]
    done: dict[int, Episode] = {}
    with progress_bar("episodes", len(tasks), progress) as advance:
        for index, episode in run_tasks(_run, (scenario, burn_in, specs), tasks, jobs):
            done[index] = episode
            advance(1)
    results = (
        Result(policy_name(spec), tuple(done[row * episodes + index] for index in range(episodes)))
        for row, spec in enumerate(specs)
    )
    return Evaluation(scenario, burn_in, tuple(results))


def _run(shared: tuple[Scenario, int, list[PolicySpec]], task: tuple[int, int]) -> Episode:
    (scenario, burn_in, specs), (row, seed) = shared, task
    # A new policy each time, or one that remembers would depend on how episodes were shared out.
    policy = make_policy(specs[row], scenario)
    return run_episode(scenario, policy, seed, burn_in, name=policy_name(specs[row]))


def _with_interval(metric: str, value: Estimate) -> dict[str, Any]:
    if np.isnan(value.mean):  # An episode could not show it.
        return {metric: None, f"{metric}_ci": None}
    return {metric: value.mean, f"{metric}_ci": value.interval}
