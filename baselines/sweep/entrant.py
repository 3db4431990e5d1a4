"""A policy with its settings, and a digest of the files that it names."""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bikeshare_env.baselines.registry import is_built_in, make_policy
from bikeshare_env.errors import InputError
from bikeshare_env.files import is_array_file
from bikeshare_env.policies import Policy
from bikeshare_env.policies.weights import POLICY_FILE
from bikeshare_env.sim import Scenario

# A training run's policy file, a class or agent that was given as an object, or nothing.
Loaded = bytes | Callable[[Scenario], Policy] | None

_first_digests: dict[str, str] = {}  # Of users' modules, as this process first met them


@dataclass(frozen=True)
class Entrant:
    """Attributes:
    name: what `--policy` takes, or else the name of an object that a program gave.
    place: tells apart the objects of one name that an evaluation may have.
    """

    name: str
    settings: dict[str, Any]
    place: int = 0

    @property
    def source(self) -> tuple[str, int]:
        """What its `Loaded` is kept under."""
        return self.name, self.place

    @property
    def label(self) -> str:
        """The policy as `--policy` would take it."""
        pairs = ",".join(f"{key}={_text(value)}" for key, value in sorted(self.settings.items()))
        return f"{self.name}:{pairs}" if pairs else self.name

    def load(self) -> Loaded:
        """The policy file of a training run, or None for any other policy."""
        if is_built_in(self.name):
            return None
        for path in (Path(self.name), Path(self.name, POLICY_FILE)):
            if _is_file(path) and (path.suffix == ".npz" or is_array_file(path)):
                return path.read_bytes()
        return None

    def module(self) -> ModuleSpec | None:
        """The top-level module or package that holds a user's class, without importing it."""
        top = self.name.partition(":")[0].partition(".")[0]
        if ":" not in self.name or not top.isidentifier() or top == "bikeshare_env":
            return None
        with suppress(ValueError):  # A script's __main__ has no spec.
            return find_spec(top) or PathFinder.find_spec(top, [str(Path.cwd())])
        return None

    def code_digest(self) -> str:
        """A hash of a user's module or package."""
        paths: list[Path] = []
        if module := self.module():
            folders = module.submodule_search_locations or ()
            paths = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
            paths = paths or [Path(module.origin or "")]
        return _digest([path.read_bytes() for path in paths if path.is_file()])

    def edited_since_import(self) -> bool:
        """Whether this process would run an older version of a user's module than the disk has."""
        if (module := self.module()) is None:
            return False
        digest = self.code_digest()
        if module.name not in sys.modules:
            _first_digests[module.name] = digest
        return _first_digests.setdefault(module.name, digest) != digest

    def digest(self, loaded: Loaded) -> str:
        """A hash of the files that its name and settings name.

        It can show a change too rare for a replay to meet. It never shows that there is none.
        """
        paths = [Path(text) for _, text in sorted(self.settings.items()) if isinstance(text, str)]
        named = [path.read_bytes() for path in paths if _is_file(path)]
        weights = loaded if isinstance(loaded, bytes) else b""
        return _digest([self.code_digest().encode(), weights, *named])

    def build(self, scenario: Scenario, loaded: Loaded) -> Policy:
        """Build the policy from what was hashed, whatever is on this disk now."""
        if not isinstance(loaded, bytes):
            return make_policy(self.name if loaded is None else loaded, scenario, **self.settings)
        with TemporaryDirectory() as folder:
            copy = Path(folder, POLICY_FILE)
            copy.write_bytes(loaded)
            try:
                return make_policy(str(copy), scenario, **self.settings)
            except InputError as error:
                raise InputError(str(error).replace(str(copy), self.name)) from None


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113  Path.is_file raises on text too long for a path.


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace("null", "none")


def _digest(contents: list[bytes]) -> str:
    parts = b"".join(hashlib.sha256(content).digest() for content in contents)
    return hashlib.sha256(parts).hexdigest()
