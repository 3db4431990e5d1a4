"""Finding a policy by its name: `NAME[:key=value,...]`."""

import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from bikeshare_env.errors import InputError, unknown
from bikeshare_env.policies import Policy
from bikeshare_env.sim import Scenario

# Import paths, so that one policy's dependencies do not slow down another.
_POLICIES = {
    "none": "bikeshare_env.baselines.rules:NoControl",
    "random": "bikeshare_env.baselines.rules:RandomPolicy",
    "threshold": "bikeshare_env.baselines.rules:ThresholdPolicy",
    "greedy": "bikeshare_env.policies.paper:GreedyPolicy",
    "mpc": "bikeshare_env.policies.paper:MpcPolicy",
    "paper": "bikeshare_env.policies.paper:PaperPolicy",
    "value-router": "bikeshare_env.policies.value:ValueRouterPolicy",
    "value-pricer": "bikeshare_env.policies.value:ValuePricerPolicy",
    "value": "bikeshare_env.policies.value:ValuePolicy",
    "ppo": "bikeshare_env.policies.learned:ShippedPolicy",
}
_TRAINED = "bikeshare_env.policies.learned:LearnedPolicy"
_CLASS_PATH = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")

POLICY_NAMES = tuple(_POLICIES)


def make_policy(spec: str, scenario: Scenario, **settings: Any) -> Policy:
    """Build a policy for a scenario, of which it is shown only the forecast.

    Args:
        spec: a name from `POLICY_NAMES`, a training run's folder or `package.module:Class`,
            with any settings after a colon, as in `paper:alpha=10,horizon=6`.
        settings: further settings, which override those in `spec`.
    """
    name, written = parse_policy(spec)
    settings = written | settings
    if name in _POLICIES:
        factory = _load(_POLICIES[name])
    elif name and Path(name).exists():
        factory, settings = _load(_TRAINED), {"path": name} | settings
    elif _CLASS_PATH.fullmatch(name):
        factory = _load_users(name)
    elif name.partition(":")[0] in _POLICIES:
        raise InputError(f"policy {spec!r}: write settings as key=value, between commas")
    else:
        raise InputError(
            f"{unknown('policy', name, _POLICIES)} "
            "(a training run's folder and package.module:Class also work)"
        )
    try:
        _check_arguments(factory, settings)
        policy = factory(scenario.forecast(), **settings)
    except InputError as error:
        raise InputError(f"policy {name}: {error}") from None
    if not isinstance(policy, Policy):
        raise InputError(f"policy {name} needs the methods reset(seed) and act(observation)")
    return policy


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


def _load(path: str) -> Any:
    module, _, attributes = path.partition(":")
    found = import_module(module)
    for attribute in attributes.split("."):
        found = getattr(found, attribute)
    return found


def _load_users(path: str) -> Any:
    module = path.partition(":")[0]
    # A console script lacks the working folder that `python script.py` would search. It goes
    # last, so that a user's files never shadow a library.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        found = _load(path)
    except (ImportError, AttributeError) as error:
        hint = f"; write {module}'s settings as key=value" if module in _POLICIES else ""
        raise InputError(f"cannot load the policy {path}: {error}{hint}") from error
    if not callable(found):
        raise InputError(f"the policy {path} is not a class")
    return found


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
