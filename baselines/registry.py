"""Finding a policy by its name: `NAME[:key=value,...]`."""

import inspect
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, cast

from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.files import is_array_file
from bikeshare_env.policies import LoopPolicy, Policy
from bikeshare_env.policies.weights import POLICY_FILE
from bikeshare_env.sim import Scenario
from bikeshare_env.wording import short

_TRAINED = "bikeshare_env.policies.learned:LearnedPolicy"
_CODE_SUFFIXES = (".py", ".zip", ".pkl", ".pickle", ".pt", ".pth")
_CLASS_PATH = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")

POLICY_NAMES = tuple(BUILT_IN)


PolicySpec = str | Callable[[Scenario], Policy]


@generators_kept()
def make_policy(spec: PolicySpec, scenario: Scenario, **settings: Any) -> Policy:
    """Build a policy for a scenario, of which it is shown only the forecast.

    Args:
        spec: a class, what `as_policy` or `from_loop` returned, or text: a name from
            `POLICY_NAMES`, a training run's folder or `package.module:Class`, with any settings
            after a colon, as in `paper:alpha=10,horizon=6`.
        settings: further settings, which override those in `spec`.
    """
    name, written = parse_policy(spec) if isinstance(spec, str) else (policy_name(spec), {})
    factory = _find(name, spec) if isinstance(spec, str) else spec
    settings = written | settings
    if hasattr(factory, "predict") and not hasattr(factory, "act"):
        raise InputError(f"{name} is a trained agent: pass as_policy(agent, env) in its place")
    if not callable(factory):
        raise InputError(f"{name} is not a class: pass a policy's name or its class")
    try:
        _check_arguments(factory, settings)
        with blame(lambda: f"in building policy {name}"):
            policy = factory(scenario.forecast(), **settings)
    except InputError as error:
        raise InputError(f"policy {name}: {error}") from None
    if not isinstance(policy, Policy):
        raise InputError(f"policy {name} needs the methods reset(seed) and act(observation)")
    return policy


def as_list(policies: PolicySpec | Iterable[PolicySpec]) -> list[PolicySpec]:
    """The policies of an argument that takes one or several."""
    alone = isinstance(policies, str) or not isinstance(policies, Iterable)
    return list(cast(Iterable[PolicySpec], [policies] if alone else policies))


def policy_name(spec: PolicySpec) -> str:
    """What tables and messages call a policy."""
    return spec if isinstance(spec, str) else getattr(spec, "__name__", short(repr(spec), 80))


def is_built_in(name: str) -> bool:
    """Whether a name means one of our policies. If a training run has it too, warn which wins."""
    if name not in BUILT_IN:
        return False
    if not (is_array_file(Path(name)) or Path(name, POLICY_FILE).is_file()):
        return True
    ours = f"the built-in policy (bikeshare_env.{BUILT_IN[name].policy})"
    theirs = f"your training run (./{name})"
    # Before a later release took a name, it could only mean a user's own run. It still does.
    built_in = BUILT_IN[name].added == "1.0"
    used, other = (ours, theirs) if built_in else (theirs, ours)
    warnings.warn(f"{name} is taken to mean {used}, and not {other}", stacklevel=1)
    return built_in


def check_name(name: str) -> None:
    """Refuse a name that can be no policy's, without running any code of a user's."""
    if not _CLASS_PATH.fullmatch(name):
        _find(name, name)


def find_agent(spec: object) -> LoopPolicy | None:
    """What `as_policy` or `from_loop` made, if `spec` is that or its `package.module:name`."""
    if isinstance(spec, str) and _CLASS_PATH.fullmatch(spec) and not Path(spec).exists():
        with suppress(Exception):  # Building the policy will say what is wrong.
            spec = _load_users(spec)
    return spec if isinstance(spec, LoopPolicy) else None


@contextmanager
def blame(place: Callable[[], str]) -> Iterator[None]:
    """Note on an error from a policy's own code where it happened. An exit is an error too."""
    try:
        try:
            yield
        except SystemExit as stop:
            raise RuntimeError(f"the policy called sys.exit({stop.code!r})") from stop
    except Exception as error:
        error.add_note(f"This was raised {place()}.")
        raise


def parse_policy(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `NAME[:key=value,...]` into the name and its settings."""
    match = re.fullmatch(r"(.*?):(\s*[\w-]+\s*=.*)", spec)
    if match is None or Path(spec).exists():
        return spec.strip(), {}
    return match[1].strip(), parse_settings(match[2].split(","))


def parse_settings(pairs: list[str]) -> dict[str, Any]:
    """Read `key=value` texts. A value is a number, true, false or none if it looks like one."""
    settings: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not (key and equals and text):
            raise InputError(f"write settings as key=value, not {pair!r}")
        if key in settings:
            raise InputError(f"the setting {key!r} is given twice")
        settings[key] = _parse_value(text)
    return settings


def _parse_value(text: str) -> Any:
    if text.lower() in ("true", "false", "none"):
        return json.loads(text.lower().replace("none", "null"))
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text


def _find(name: str, spec: str) -> Any:
    """The class or function that builds the policy of this name."""
    if is_built_in(name):
        return BUILT_IN[name].policy_class()
    file = Path(re.sub(r"\.py:.*", ".py", name))
    if file.suffix.lower() in _CODE_SUFFIXES and not (file.is_dir() or is_array_file(file)):
        raise InputError(_how_to_wrap(file))
    if name and Path(name).exists():
        return partial(resolve_name(_TRAINED), path=name)
    if _CLASS_PATH.fullmatch(name):
        return _load_users(name)
    if name.partition(":")[0] in BUILT_IN:
        raise InputError(f"policy {spec!r}: write settings as key=value, between commas")
    raise InputError(
        f"{unknown('policy', name, BUILT_IN)} "
        "(a training run's folder and package.module:Class also work)"
    )


def _how_to_wrap(path: Path) -> str:
    if path.suffix == ".py":
        module = path.stem
        model = "model.zip"
        start = (
            f"a policy is named by its module, not its file. Run in the folder of {path.name}, and "
            f"pass --policy {module}:YourClass. For a trained agent, put these lines in it"
        )
    else:
        module = "mine"
        model = str(path)
        start = (
            f"{path} is not opened, since a saved model is a pickle and can run any code. "
            "If you trust it, put these lines in mine.py"
        )
    return (
        f"{start}, with your own algorithm and id:\n\n"
        "    from stable_baselines3 import PPO\n"
        "    from bikeshare_env.policies import as_policy\n"
        f'    agent = as_policy(PPO.load({model!r}), "BikeShareFlat-v0")\n\n'
        f"Then pass --policy {module}:agent"
    )


def _load_users(path: str) -> Any:
    module, _, attributes = path.partition(":")
    # A console script lacks the working folder that `python script.py` would search. It goes
    # last, so that a user's files never shadow a library.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        with blame(lambda: f"in importing policy {path}"):
            return attrgetter(attributes)(import_module(module))
    except (ImportError, AttributeError) as error:
        hint = f"; write {module}'s settings as key=value" if module in BUILT_IN else ""
        raise InputError(f"cannot load the policy {path}: {error}{hint}") from error


def _check_arguments(factory: Any, settings: dict[str, Any]) -> None:
    signature = inspect.signature(factory)
    parameters = signature.parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in settings.keys() - parameters.keys():
            raise InputError(unknown("setting", key, list(parameters)[1:]))
    try:
        signature.bind(None, **settings)
    except TypeError as error:
        raise InputError(f"it cannot be built as Class(scenario, **settings): {error}") from None
