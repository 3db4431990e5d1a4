"""From a config to the cells of its grid, one for each episode."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self

from bikeshare_env import __version__
from bikeshare_env.arrays import Floats, read_only
from bikeshare_env.baselines.registry import check_name, parse_policy, parse_settings, policy_name
from bikeshare_env.baselines.sweep.entrant import Entrant, Loaded
from bikeshare_env.city import City, load_city
from bikeshare_env.envs import task_scenario
from bikeshare_env.errors import InputError, unknown, whole_number
from bikeshare_env.limits import MAX_EPISODES
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.settings import SETTINGS
from bikeshare_env.tasks import find_task

_DEFAULTS = {"city": "london-like", "burn_in": 1, "days": 3}
_SEEDS = 10
_QUICKLY_DRAWN = 25  # So many cities take about a second.
_KEYS = ("policy", "seeds", "task", "split", "burn_in", "bike_scale", *Scenario.model_fields)
_KEY = re.compile(r"([0-9a-f]{12})([0-9a-f]{12})([0-9a-f]{12})([0-9a-f]+)")

Group = tuple[str, str, str]  # The episodes that differ only in seed.


class Key(NamedTuple):
    """An episode's name in a sweep's folder, from which its policy and scenario can be told.

    Attributes:
        policy, files, scenario: hashes of the policy's name and settings with the release, of
            `Entrant.digest`, and of the scenario with the burn-in, or of the task that draws it.
    """

    policy: str
    files: str
    scenario: str
    seed: int

    @property
    def group(self) -> Group:
        return self.policy, self.files, self.scenario

    def __str__(self) -> str:
        return f"{self.policy}{self.files}{self.scenario}{self.seed:x}"

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """None for any other text, such as a key of an earlier release."""
        parts = _KEY.fullmatch(text)
        return cls(parts[1], parts[2], parts[3], int(parts[4], 16)) if parts else None


class Draw(NamedTuple):
    """A task whose every seed has a city of its own. Whoever plays a seed draws it again."""

    task: str
    split: str


class Outline(NamedTuple):
    """All that is kept of a drawn city, since hundreds of them would be large."""

    name: str
    fingerprint: str
    bikes: int


@dataclass(frozen=True)
class Cell:
    """One episode to run. It names its city by fingerprint, so as to be small to send.

    Attributes:
        settings: `Scenario.to_dict()`, whose days include the burn-in.
    """

    key: Key
    settings: dict[str, Any]
    burn_in: int
    entrant: Entrant
    draw: Draw | None = None

    @property
    def seed(self) -> int:
        return self.key.seed


@dataclass
class Inputs:
    """The large things that cells share.

    Cities and `truck_minutes` go by fingerprint, and policies by their `source`.
    """

    cities: dict[str, City] = field(default_factory=dict)
    roads: dict[str, Floats] = field(default_factory=dict)
    loaded: dict[tuple[str, int], Loaded] = field(default_factory=dict)
    drawn: dict[str, Outline] = field(default_factory=dict)
    _last: Scenario | None = None  # It holds tables that are slow to make.

    def city(self, cell: Cell) -> City | Outline:
        return (self.drawn if cell.draw else self.cities)[cell.settings["city"]]

    def scenario(self, cell: Cell) -> Scenario:
        if cell.draw:
            return _drawn_scenario(cell.draw, cell.seed)
        scenario = self._last
        if scenario is None or scenario.to_dict() != cell.settings:
            settings = dict(cell.settings)
            settings["city"] = self.cities[settings["city"]]
            settings["truck_minutes"] = read_only(self.roads.get(settings["truck_minutes"]))
            scenario = Scenario(**settings)
            self._last = scenario
        return scenario

    def add(self, scenario: Scenario) -> None:
        self.cities.setdefault(scenario.city.fingerprint, scenario.city)
        if scenario.truck_minutes is not None:
            self.roads.setdefault(scenario.to_dict()["truck_minutes"], scenario.truck_minutes)


@lru_cache(maxsize=1)
def _drawn_scenario(draw: Draw, seed: int) -> Scenario:
    return task_scenario(draw.task, seed, draw.split)


def make_cells(
    scenario: Scenario,
    burn_in: int,
    entrant: Entrant,
    seeds: Iterable[int],
    digest: str = "",
    draw: Draw | None = None,
) -> list[Cell]:
    settings = scenario.to_dict()
    policy = _hash(__version__, entrant.source, entrant.settings)
    world = [draw, find_task(draw.task)[1].settings] if draw else settings
    group = policy, _hash(digest), _hash(world, burn_in)
    return [Cell(Key(*group, seed), settings, burn_in, entrant, draw) for seed in seeds]


def _hash(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]


def expand(
    config: Mapping[str, Any], overrides: Mapping[str, Any], progress: bool = False
) -> tuple[list[Cell], Inputs]:
    """Every cell of every block, in the config's order and without repeats."""
    shared = dict(config)
    blocks = shared.pop("block", [{}])
    if not (blocks and isinstance(blocks, list) and all(isinstance(b, dict) for b in blocks)):
        raise InputError("start each block with a line [[block]], in double brackets")
    cells: dict[Key, Cell] = {}
    inputs = Inputs()
    for number, block in enumerate(blocks, 1):
        try:
            for cell in _cells(shared | block | dict(overrides), inputs, progress):
                cells.setdefault(cell.key, cell)
        except InputError as error:
            raise InputError(f"block {number}: {error}" if len(blocks) > 1 else error) from None
    return list(cells.values()), inputs


def check_keys(block: Mapping[str, Any]) -> None:
    for name in block:
        if name not in _KEYS:
            raise InputError(unknown("setting", name, (*_KEYS, "[[block]]")))


def _cells(block: dict[str, Any], inputs: Inputs, progress: bool) -> Iterator[Cell]:
    check_keys(block)
    if "policy" not in block:
        raise InputError('there is no policy to run: add a line such as policy = ["none", "paper"]')
    seeds = _seeds(block.pop("seeds", _SEEDS))
    specs = _axis("policy", block.pop("policy"))
    entrants = [one for spec in specs for one in _entrants(spec, inputs)]
    digests = [entrant.digest(inputs.loaded[entrant.source]) for entrant in entrants]
    usual = {"split": "test"} if "task" in block else _DEFAULTS
    for point in _product(usual | block, len(seeds) * len(entrants)):
        for scenario, burn_in, own_seeds, draw in _episodes(point, seeds, progress):
            city = scenario.city
            if draw:
                inputs.drawn[city.fingerprint] = Outline(city.name, city.fingerprint, city.bikes)
            else:
                inputs.add(scenario)
            for entrant, digest in zip(entrants, digests, strict=True):
                yield from make_cells(scenario, burn_in, entrant, own_seeds, digest, draw)


def _episodes(
    point: dict[str, Any], seeds: list[int], progress: bool
) -> Iterator[tuple[Scenario, int, list[int], Draw | None]]:
    """Each scenario of a point, with its burn-in, its seeds and what drew it."""
    if "task" not in point:
        if "split" in point:
            raise InputError("a split is that of a task: name the task too")
        yield *_scenario(point), seeds, None
        return
    if others := sorted(point.keys() - set(Draw._fields)):
        raise InputError(f"a task has settings of its own, so it takes no {others[0]}")
    draw = Draw(**point)
    suite, task = find_task(draw.task)
    if not task.drawn:
        yield task_scenario(draw.task, split=draw.split), suite.burn_in, seeds, None
        return
    slow = len(seeds) > _QUICKLY_DRAWN
    with progress_bar(f"cities of {draw.task}", len(seeds), progress and slow) as advance:
        for seed in seeds:
            yield _drawn_scenario(draw, seed), suite.burn_in, [seed], draw
            advance(1)


def _scenario(point: dict[str, Any]) -> tuple[Scenario, int]:
    burn_in = whole_number("burn_in", point.pop("burn_in"), 0)
    days = whole_number("days", point.pop("days"), 1)
    city = load_city(point.pop("city"))
    if (scale := point.pop("bike_scale", None)) is not None:
        if "bikes" in point:
            raise InputError("give bikes or bike_scale, not both")
        if type(scale) not in (int, float) or not 0 <= scale <= 1000:
            raise InputError(f"bike_scale is a number from 0 to 1,000, not {scale!r}")
        point["bikes"] = round(city.bikes * scale)
    if point.get("bikes") == city.bikes:  # One episode should not have two keys.
        del point["bikes"]
    return Scenario(city, days=burn_in + days, **point), burn_in


def _entrants(spec: Any, inputs: Inputs) -> Iterator[Entrant]:
    """Those of a name, a class, an agent, or a table of `name` and settings with lists as axes."""
    if callable(spec):
        entrant = Entrant(policy_name(spec), {})
        if inputs.loaded.setdefault(entrant.source, spec) is not spec:
            raise InputError(f"two policies are called {entrant.name}: give each a name of its own")
        yield entrant
        return
    axes = dict(spec) if isinstance(spec, dict) else {"name": spec}
    if not isinstance(text := axes.pop("name", None), str):
        raise InputError(
            f'a policy is a name, or a table such as {{ name = "paper", alpha = 10 }}, not {spec!r}'
        )
    name, written = parse_policy(text)
    plain = Entrant(name, {})
    if plain.source not in inputs.loaded:
        check_name(name)  # Before any city is drawn, which can take a while.
        inputs.loaded[plain.source] = plain.load()
    elif callable(inputs.loaded[plain.source]):
        raise InputError(f"two policies are called {name}: give each a name of its own")
    for point in _product(axes):
        for key, value in point.items():
            if not isinstance(value, str | int | float):
                raise InputError(f"policy {name}: {key} is a number, text, true or false")
        yield Entrant(name, written | point)


def _product(settings: dict[str, Any], repeats: int = 1) -> Iterator[dict[str, Any]]:
    axes = [_axis(name, value) for name, value in settings.items()]
    if (size := math.prod(map(len, axes)) * repeats) > MAX_EPISODES:
        raise InputError(f"a block has at most {MAX_EPISODES:,} episodes, not {size:,}")
    return (dict(zip(settings, values, strict=True)) for values in itertools.product(*axes))


def _axis(name: str, value: Any) -> list[Any]:
    several = isinstance(value, list | tuple | range)
    if several and name in SETTINGS and SETTINGS[name].ndim == _depth(value):
        several = False  # As in service_hours = [7, 22]
    values = list(value) if several else [value]
    if not values:
        raise InputError(f"{name} is an empty list")
    return values


def _depth(value: Any) -> float:
    """How many lists deep the first number is, or NaN if there is something else."""
    if isinstance(value, list | tuple) and value:
        return 1 + _depth(value[0])
    return 0 if isinstance(value, Real) else math.nan


def _seeds(seeds: Any) -> list[int]:
    if isinstance(seeds, list | tuple | range):
        return [whole_number("a seed", seed, 0, 2**63 - 1) for seed in _axis("seeds", seeds)]
    return list(range(whole_number("seeds, unless it is a list,", seeds, 1, MAX_EPISODES)))


def parse_axes(pairs: list[str]) -> dict[str, Any]:
    """Read `key=value` texts, in which commas make a list: `trucks=2,4`."""
    axes = parse_settings(pairs)
    for name, text in axes.items():
        if not isinstance(text, str) or Path(text).exists():
            continue
        if re.fullmatch(r"\d{1,3}(,\d{3})+", text) and (name == "bikes" or ",0" in text):
            number = text.replace(",", "")
            raise InputError(f"{name}={text} is unclear: write {number}, or [{text}] for a list")
        # In `paper:alpha=3,horizon=6,value`, a comma before a setting does not end the policy.
        parts = re.split(r",(?![\w\s-]+=)", text.removeprefix("[").removesuffix("]"))
        if parts != [text]:
            axes[name] = [parse_settings([f"{name}={part}"])[name] for part in parts]
    if "policy" in axes:  # `none` is a policy's name.
        axes["policy"] = ["none" if one is None else one for one in _axis("policy", axes["policy"])]
    return axes
