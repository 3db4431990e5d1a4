"""The promise to programs: nothing in public_names.json may go or change.

After adding a name, an optional argument, a flag or a key, run this file to pin it too.
"""

import dataclasses
import inspect
import json
import pkgutil
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import typer.main

import bikeshare_env
from bikeshare_env import configs
from bikeshare_env.baselines import POLICY_NAMES, benchmark, evaluate
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.city import BUILT_IN_CITIES
from bikeshare_env.cli.app import app
from bikeshare_env.settings import Settings

PINNED = Path(__file__).with_name("public_names.json")
ROOT = Path(__file__).parents[2]


def modules():
    names = ["bikeshare_env"]
    for folder in ("bikeshare_env", "policies", "baselines", "levers", "train", "configs"):
        package = import_module(f"bikeshare_env.{folder}".removesuffix(".bikeshare_env"))
        found = pkgutil.walk_packages([str(ROOT / folder)], package.__name__ + ".")
        names += [package.__name__, *(m.name for m in found if not m.name.endswith("__main__"))]
    return map(import_module, sorted(set(names)))


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "" if parameter.kind >= parameter.KEYWORD_ONLY else f"{place}: "
        yield f"{name}({where}{parameter.replace(annotation=parameter.empty)})"


def members(name, value):
    yield name
    if inspect.isfunction(value):
        yield from arguments(name, value)
    elif inspect.isclass(value):
        if issubclass(value, Settings):
            yield from (f"{name}.{field}" for field in value.model_fields)
        elif dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))
        ours = [owner for owner in value.__mro__ if owner.__module__.startswith("bikeshare_env")]
        built = not getattr(value, "_is_protocol", False)
        for key in {key for owner in ours for key in vars(owner)}:
            if not key.startswith(("_", "model_")) or (key == "__init__" and built):
                yield from members(f"{name}.{key}", inspect.getattr_static(value, key))


def python_names():
    for module in modules():
        for name in getattr(module, "__all__", ()):
            yield from members(f"{module.__name__}.{name}", getattr(module, name))


def flags():
    for verb, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from (f"{verb} {flag}" for flag in parameter.opts + parameter.secondary_opts)


def policies():
    for name in POLICY_NAMES:
        yield name
        if settings := BUILT_IN[name].settings_class():
            yield from (f"{name}:{field}" for field in settings.model_fields)


def config_names():
    shipped = [path.stem for path in (ROOT / "configs").glob("*.toml")]
    return [name for name in (*shipped, *configs._FORMER_NAMES) if configs.read_config(name)]


def keys(prefix, value):
    if isinstance(value, list):
        for first in value[:1]:
            yield from keys(prefix, first)
    elif isinstance(value, dict):
        for key, part in value.items():
            yield from (f"{prefix}{key}", *keys(f"{prefix}{key}.", part))


def current():
    env = gym.make("BikeShare-v0", city="tiny")
    env.reset(seed=0)
    observation, *_, info = env.step(action := env.action_space.sample())
    report = evaluate("none", "tiny", episodes=2, days=1, jobs=1, progress=False).to_dict()
    groups = {
        "python": python_names(),
        "flags": flags(),
        "ids": (name for name in gym.registry if name.startswith("BikeShare")),
        "cities": BUILT_IN_CITIES,
        "policies": policies(),
        "configs": config_names(),
        "step": keys("", {"observation": observation, "action": action, "info": info}),
        "evaluate --json": keys("", report),
        "benchmark --json": keys("", benchmark().to_dict() | {"results": None}),
    }
    return {group: sorted(set(names)) for group, names in groups.items()}


def test_the_public_names_are_those_pinned():
    pinned, found = json.loads(PINNED.read_text()), current()
    assert found.keys() == pinned.keys()
    for group in pinned:
        assert set(pinned[group]) - set(found[group]) == set(), "this would break users' programs"
        assert set(found[group]) - set(pinned[group]) == set(), "run this file to pin what is new"


def test_every_package_marks_its_public_names():
    packages = [module for module in modules() if hasattr(module, "__path__")]
    assert bikeshare_env in packages
    assert [package.__name__ for package in packages if not hasattr(package, "__all__")] == []


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    merged = {group: sorted({*names, *pinned.get(group, ())}) for group, names in current().items()}
    PINNED.write_text(json.dumps(merged, indent=0) + "\n")
