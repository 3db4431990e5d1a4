"""A training run's folder: what was asked for, how it went, and the best policy."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from bikeshare_env import __version__
from bikeshare_env.errors import InputError, check_version
from bikeshare_env.files import PathLike, locked, write_text
from bikeshare_env.policies.weights import POLICY_FILE
from bikeshare_env.train.config import RunConfig

FORMAT_VERSION = 1
_LIBRARIES = ("gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


class RunFolder:
    """The files of one run. `record` is what run.json holds."""

    def __init__(self, path: PathLike, config: RunConfig, resume: bool) -> None:
        self.path = Path(path)
        self.policy = self.path / POLICY_FILE
        self.checkpoint = self.path / "checkpoint.npz"
        self.tensorboard = self.path / "tensorboard"
        self._file = self.path / "run.json"
        versions = {"python": platform.python_version(), "bikeshare-env": __version__}
        self.record: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "config": config.model_dump(mode="json"),
            "versions": versions | {name: version(name) for name in _LIBRARIES},
            "references": {},
            "curve": [],
        }
        self._resume = resume
        self.check()

    def check(self) -> None:
        """Refuse a folder that holds something else. Take over a run that is to be resumed."""
        path = self.path
        if path.is_file():
            raise InputError(f"{path} is a file, not a folder")
        if self._file.exists():
            if not self._resume:
                raise InputError(f"{path} holds a run: add --resume, or choose another folder")
            self._take_over()
        elif path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
            raise InputError(f"{path} is not empty and holds no run: choose another folder")

    @contextmanager
    def in_use(self, threads: int) -> Iterator[None]:
        """Lock the folder, and keep torch and the maths libraries to so many threads."""
        before = torch.get_num_threads()
        try:
            with locked(self.path), threadpool_limits(threads):
                self.check()  # Another run may have begun and ended here meanwhile.
                torch.set_num_threads(threads)
                yield
        finally:
            torch.set_num_threads(before)

    def save(self) -> None:
        write_text(self._file, json.dumps(self.record, indent=2) + "\n")

    def _take_over(self) -> None:
        try:
            saved = json.loads(self._file.read_bytes())
            found = saved["format_version"]
            config = dict(saved["config"])
            references = dict(saved["references"])
            release = saved["versions"]["bikeshare-env"]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._file} is damaged: {error!r}") from error
        if release == __version__:  # Another release's references may have other defaults.
            self.record["references"] = references
        check_version(self._file, "run format", found, [FORMAT_VERSION])
        for name, value in self.record["config"].items():
            if name not in ("steps", "threads") and config.get(name) != value:
                raise InputError(
                    f"cannot resume {self.path}: "
                    f"it has {name} = {config.get(name)!r}, not {value!r}"
                )
