"""What the planners' runs share: playing episodes, validating, and the file to resume from."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from torch.utils.tensorboard import SummaryWriter

from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.policies.weights import Weights
from bikeshare_env.progress import progress_bar
from bikeshare_env.train.folder import RunFolder
from bikeshare_env.train.learned.config import PlannerConfig
from bikeshare_env.train.validation import Validator

Config = TypeVar("Config", bound=PlannerConfig)
Outcome = TypeVar("Outcome")


class Course(ABC, Generic[Config]):
    """Checks all that it can before it writes anything. The policy file is its checkpoint."""

    def __init__(self, config: Config, folder: PathLike, resume: bool, progress: bool) -> None:
        self.config = config
        self._show = progress
        self._clock = _cpu_seconds()
        self.folder = RunFolder(folder, config, resume)
        self._validator = Validator(config)
        if config.steps and not config.width:
            raise InputError("width = 0 leaves no network to fit: set steps = 0")
        for scenario in config.every_choice():
            if PERIOD_MINUTES % scenario.step_minutes:
                raise InputError(
                    f"hindsight needs step_minutes of 1, 2, 5 or 10, not {scenario.step_minutes}"
                )
            if scenario.stations < 2:
                raise InputError("hindsight needs 2 stations, but a block of scenarios has 1")
        self._curve: list[dict[str, float]] = []

    @property
    @abstractmethod
    def _episodes(self) -> int:
        """Those played so far."""

    @abstractmethod
    def _learn(self) -> None:
        """Go on to the end of the run, with a `_checkpoint` after each step."""

    @abstractmethod
    def _weights(self, record: Mapping[str, Any]) -> Weights:
        """The policy so far, with whatever `_take_up` needs added to the record."""

    @abstractmethod
    def _take_up(self, weights: Weights) -> None:
        """Go on from those, or raise KeyError, TypeError or ValueError."""

    def run(self) -> dict[str, Any]:
        # Torch's products here are too small to share between threads.
        with self.folder.in_use(threads=1):
            self._run()
        return self.folder.record

    def _run(self) -> None:
        config, folder = self.config, self.folder
        if folder.policy.exists():
            self._load()
        folder.record["curve"] = self._curve
        folder.save()
        total = max(config.episodes, self._episodes)
        self._validator.draw_references(folder, total, self._show)
        with (
            SummaryWriter(folder.tensorboard / "agent") as self._writer,
            progress_bar("episodes", total, self._show) as self._advance,
        ):
            self._advance(self._episodes)
            self._checkpoint(validate=not self._curve)
            self._learn()
            self._checkpoint(validate=self._curve[-1]["steps"] < self._episodes)

    def _play(
        self, task: Callable[[Any, int], Outcome], learner: Any, count: int, each: int
    ) -> list[Outcome]:
        """Run a task of `each` episodes on new seeds. Their order is kept, so a run repeats."""
        config = self.config
        outcomes = {}
        seeds = [config.first_seed(self._episodes + number) for number in range(count)]
        for number, outcome in run_tasks(task, learner, seeds, config.threads):
            outcomes[number] = outcome
            self._advance(each)
        return [outcomes[number] for number in range(count)]

    def _checkpoint(self, validate: bool = False) -> None:
        self._save()
        every = self.config.validation.every
        if validate or self._episodes // every > self._curve[-1]["steps"] // every:
            score = self._validator.reference(str(self.folder.policy))
            point = {"steps": self._episodes, "cpu_seconds": _cpu_seconds() - self._clock}
            self._curve.append(point | score)
            for metric, mean in score.items():
                self._writer.add_scalar(f"validation/{metric}", mean, self._episodes)
            self._save()
            self.folder.save()
        self._writer.flush()

    def _save(self) -> None:
        made = {key: self.folder.record[key] for key in ("config", "versions", "curve")}
        made["cpu_seconds"] = round(_cpu_seconds() - self._clock)
        self._weights(made).save(self.folder.policy)

    def _load(self) -> None:
        path = self.folder.policy
        weights = Weights.load(path)
        try:
            self._curve = list(weights.record["curve"])
            self._clock -= weights.record["cpu_seconds"]
            self._take_up(weights)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} does not fit this run: {error!r}") from error


def _cpu_seconds() -> float:
    """Of this process, and of its workers that have ended."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system
