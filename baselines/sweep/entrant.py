"""A policy with its settings, and a digest of the files that it is made of."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bikeshare_env import policies
from bikeshare_env.baselines.registry import POLICY_NAMES, make_policy
from bikeshare_env.errors import InputError
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Entrant:
    """`name` is a built-in policy, a training run's folder or `package.module:Class`."""

    name: str
    settings: dict[str, Any]

    @property
    def label(self) -> str:
        """The policy as `--policy` would take it."""
        pairs = ",".join(f"{key}={_text(value)}" for key, value in sorted(self.settings.items()))
        return f"{self.name}:{pairs}" if pairs else self.name

    def weights(self) -> Files:
        """A training run's files by name, or nothing for any other policy."""
        if self.name in POLICY_NAMES or not os.path.exists(self.name):  # noqa: PTH110
            return {}
        path = Path(self.name)
        if path.is_file():
            return {"": path.read_bytes()}
        return {file.name: file.read_bytes() for file in sorted(path.iterdir()) if file.is_file()}

    def module(self) -> ModuleSpec | None:
        """The top-level module or package that holds a user's class, without importing it."""
        top = self.name.partition(":")[0].partition(".")[0]
        if ":" not in self.name or not top.isidentifier() or top == "bikeshare_env":
            return None
        with suppress(ValueError):  # A script's __main__ has no spec.
            return find_spec(top) or PathFinder.find_spec(top, [str(Path.cwd())])
        return None

    def code_digest(self) -> str:
        """A hash of a user's module or package, or of the weights that ship with `ppo`."""
        paths: list[Path] = []
        if self.name == "ppo":
            paths = sorted(Path(policies.__file__).parent.rglob("*.npz"))
        elif module := self.module():
            folders = module.submodule_search_locations or ()
            paths = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
            paths = paths or [Path(module.origin or "")]
        return _digest([path.read_bytes() for path in paths if path.is_file()])

    def digest(self, weights: Files) -> str:
        """A hash of the code, the weights, and any file that a setting names."""
        texts = [value for _, value in sorted(self.settings.items()) if isinstance(value, str)]
        named = [Path(text).read_bytes() for text in texts if os.path.isfile(text)]  # noqa: PTH113
        return _digest([self.code_digest().encode(), *weights.values(), *named])

    @contextmanager
    def built(self, scenario: Scenario, weights: Files) -> Iterator[Policy]:
        """Build the policy from the `weights` that were hashed, whatever is on this disk now."""
        if not weights:
            yield make_policy(self.name, scenario, **self.settings)
            return
        with TemporaryDirectory() as folder:
            copy = Path(folder, Path(self.name).name.strip(".") or "run")
            for name, content in weights.items():
                (copy / name).parent.mkdir(exist_ok=True)
                (copy / name).write_bytes(content)
            try:
                yield make_policy(str(copy), scenario, **self.settings)
            except InputError as error:
                raise InputError(str(error).replace(str(copy), self.name)) from None

    def check(self, scenario: Scenario) -> None:
        """Raise a mistake in the name or settings, which shows as the same error on any city.

        Every other fault is left to fail the policy's own episodes.
        """
        if (mistake := self._mistake(Scenario("tiny"))) and mistake == self._mistake(scenario):
            raise InputError(mistake)

    def _mistake(self, scenario: Scenario) -> str | None:
        try:
            make_policy(self.name, scenario, **self.settings)
        except (Exception, SystemExit) as error:
            return str(error) if isinstance(error, InputError) else None
        return None


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace("null", "none")


def _digest(contents: list[bytes]) -> str:
    parts = b"".join(hashlib.sha256(content).digest() for content in contents)
    return hashlib.sha256(parts).hexdigest()
