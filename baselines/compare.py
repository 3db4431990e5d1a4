"""Comparing policies on the same customers (section 6.1)."""

import json
import uuid
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.evaluation.metrics import METRICS, shown_metrics
from bikeshare_env.baselines.evaluation.seeds import fresh_seed
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.baselines.registry import PolicySpec, as_list, parse_policy, policy_name
from bikeshare_env.baselines.sweep import episodes_csv
from bikeshare_env.baselines.sweep.entrant import Entrant
from bikeshare_env.baselines.sweep.grid import Cell, Inputs, Key, make_cells
from bikeshare_env.baselines.sweep.runner import Failure, Runner
from bikeshare_env.baselines.sweep.store import SUMMARY, Store
from bikeshare_env.city import City
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.files import PathLike, locked, write_text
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
        from bikeshare_env.baselines.report import write_report  # Matplotlib is slow to import.

        folder = Path(folder)
        check_folder(folder)
        with locked(folder):
            rows = self._store_episodes(Store(folder))
            write_text(folder / SUMMARY, json.dumps(self.to_dict(), indent=2) + "\n")
            episodes_csv.write_episodes(rows, folder)
        write_report(folder, progress=False)

    def __str__(self) -> str:
        """The tables that `bikeshare evaluate` prints."""
        scenario = self.scenario
        first, *others = self.results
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
        world = "" if scenario.world == "paper" else f"{scenario.world} world, "
        parts = [
            f"{scenario.city.name}, {world}day type {scenario.day_type}, trucks {scenario.trucks}, "
            f"days {self.burn_in} + {scenario.days - self.burn_in}, "
            f"episodes {len(first.episodes)} from seed {first.episodes[0].seed}\n"
            f"Means with 95% intervals, over {first.estimate('customers'):,.0f} customers "
            "an episode",
            text_table(header, means),
        ]
        if others:
            parts += [f"Difference from {first.policy}, paired by seed", text_table(header, gaps)]
        return printable("\n\n".join(parts))

    def _store_episodes(self, store: Store) -> list[episodes_csv.Row]:
        city = self.scenario.city
        rows = []
        store.save_city(city)
        if (minutes := self.scenario.truck_minutes) is not None:
            store.save_roads(self.scenario.to_dict()["truck_minutes"], minutes)
        seen: Counter[str] = Counter()
        unique = uuid.uuid4().hex  # The files of an earlier evaluation keep their own keys.
        for result in self.results:
            seen[result.policy] += 1
            number = f" ({seen[result.policy]})" if seen[result.policy] > 1 else ""
            entrant = Entrant(result.policy + number, {})
            seeds = [episode.seed for episode in result.episodes]
            cells = make_cells(self.scenario, self.burn_in, entrant, seeds, unique)
            for cell, episode in zip(cells, result.episodes, strict=True):
                store.save_episode(str(cell.key), episode)
                rows.append(episodes_csv.pending_row(cell, city) | episodes_csv.results(episode))
        return rows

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
    city: City | PathLike | Scenario = "london-like",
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
        city: or a whole `Scenario`, of which all but the `days` is kept.
        jobs: processes, one a core by default. The results do not depend on it.
        fresh_seeds: draw the first seed at random. The results record it.
        timeout: the seconds after which an episode is stopped, with a TimeoutError.
        settings: further `Scenario` settings, such as `trucks` and `day_type`.
    """
    specs = as_list(policies)
    if not specs:
        raise InputError("there is no policy to evaluate")
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES // len(specs))
    seed = whole_number("seed", seed, 0)
    burn_in = whole_number("burn_in", burn_in, 0)
    days = whole_number("days", days, 1)
    if fresh_seeds:
        if seed:
            raise InputError("ask for fresh seeds or give a seed, not both")
        seed = fresh_seed()
    build = city.replace if isinstance(city, Scenario) else partial(Scenario, city)
    scenario = build(days=burn_in + days, **settings)
    inputs = Inputs()
    inputs.add(scenario)
    seeds = range(seed, seed + episodes)
    rows = [
        make_cells(scenario, burn_in, _enter(spec, place, inputs), seeds)
        for place, spec in enumerate(specs)
    ]
    done = _play(inputs, rows, jobs, timeout, progress)
    results = (
        Result(policy_name(spec), tuple(done[cell.key] for cell in row))
        for spec, row in zip(specs, rows, strict=True)
    )
    return Evaluation(scenario, burn_in, tuple(results))


def check_folder(folder: Path) -> None:
    """Refuse to write over anything but an earlier evaluation."""
    if blocking := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"{blocking} is a file, and a report needs a folder")
    if (folder / episodes_csv.FILE_NAME).exists() and not (folder / SUMMARY).exists():
        raise InputError(f"{folder} holds a sweep's results: choose another folder")


def _enter(spec: PolicySpec, place: int, inputs: Inputs) -> Entrant:
    name, settings = parse_policy(spec) if isinstance(spec, str) else (policy_name(spec), {})
    entrant = Entrant(name, settings, place)
    inputs.loaded[entrant.source] = entrant.load() if isinstance(spec, str) else spec
    return entrant


def _play(
    inputs: Inputs, rows: list[list[Cell]], jobs: int | None, timeout: float | None, progress: bool
) -> dict[Key, Episode]:
    """Play each policy's row of cells, and raise the first failure."""
    cells = [cell for row in rows for cell in row]
    done = {}
    with closing(Runner(inputs, cells, jobs, timeout)) as runner:
        # A misspelt name should not wait its turn to fail.
        for _, failure in runner.build([row[0] for row in rows]):
            if failure:
                raise failure.exception()
        with progress_bar("episodes", len(cells), progress) as advance:
            for cell, outcome in runner.play(cells):
                if isinstance(outcome, Failure):
                    raise outcome.exception()
                done[cell.key] = outcome
                advance(1)
    return done


def _with_interval(metric: str, value: Estimate) -> dict[str, Any]:
    if np.isnan(value.mean):  # An episode could not show it.
        return {metric: None, f"{metric}_ci": None}
    return {metric: value.mean, f"{metric}_ci": value.interval}
