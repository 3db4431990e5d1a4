"""From a config to the cells of its grid, one for each episode."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bikeshare_env import __version__
from bikeshare_env.baselines.registry import parse_policy
from bikeshare_env.baselines.sweep.entrant import Entrant
from bikeshare_env.city import City, load_city
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario

MAX_EPISODES = 1_000_000

_DEFAULTS = {"city": "london-like", "burn_in": 1, "days": 3, "seeds": 10}
_KEYS = ("policy", "seeds", "burn_in", "bike_scale", *Scenario.model_fields)


@dataclass(frozen=True)
class Cell:
    """One episode to run. It names its city by fingerprint, so as to be small to send.

    Attributes:
        key: a hash of all that the result depends on.
        settings: `Scenario.to_dict()`, whose days include the burn-in.
    """

    key: str
    settings: dict[str, Any]
    burn_in: int
    entrant: Entrant
    seed: int


@dataclass
class Inputs:
    """The large things that cells share: cities by fingerprint, and weights by policy name."""

    cities: dict[str, City] = field(default_factory=dict)
    weights: dict[str, bytes | None] = field(default_factory=dict)

    def scenario(self, cell: Cell) -> Scenario:
        return Scenario(**cell.settings | {"city": self.cities[cell.settings["city"]]})


def expand(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> tuple[list[Cell], Inputs]:
    """Every cell of every block, in the config's order and without repeats."""
    shared = dict(config)
    blocks = shared.pop("block", [{}])
    if not (blocks and isinstance(blocks, list) and all(isinstance(b, dict) for b in blocks)):
        raise InputError("start each block with a line [[block]], in double brackets")
    cells: dict[str, Cell] = {}
    inputs = Inputs()
    for number, block in enumerate(blocks, 1):
        try:
            for cell in _cells(_DEFAULTS | shared | block | dict(overrides), inputs):
                cells.setdefault(cell.key, cell)
        except InputError as error:
            raise InputError(f"block {number}: {error}" if len(blocks) > 1 else error) from None
    return list(cells.values()), inputs


def check_keys(block: Mapping[str, Any]) -> None:
    for name in block:
        if name not in _KEYS:
            raise InputError(unknown("setting", name, (*_KEYS, "[[block]]")))


def _cells(block: dict[str, Any], inputs: Inputs) -> Iterator[Cell]:
    check_keys(block)
    if "policy" not in block:
        raise InputError('there is no policy to run: add a line such as policy = ["none", "paper"]')
    seeds = _seeds(block.pop("seeds"))
    entrants = [one for spec in _axis("policy", block.pop("policy")) for one in _entrants(spec)]
    for entrant in entrants:
        if entrant.name not in inputs.weights:
            inputs.weights[entrant.name] = entrant.weights()
    digests = [entrant.digest(inputs.weights[entrant.name]) for entrant in entrants]
    for point in _product(block, len(seeds) * len(entrants)):
        scenario, burn_in = _scenario(point)
        inputs.cities.setdefault(scenario.city.fingerprint, scenario.city)
        settings = scenario.to_dict()
        for (entrant, digest), seed in itertools.product(
            zip(entrants, digests, strict=True), seeds
        ):
            facts = [__version__, settings, burn_in, entrant.name, entrant.settings, digest, seed]
            key = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]
            yield Cell(key, settings, burn_in, entrant, seed)


def _scenario(point: dict[str, Any]) -> tuple[Scenario, int]:
    burn_in = _whole("burn_in", point.pop("burn_in"), 0)
    days, city = _whole("days", point.pop("days"), 1), load_city(point.pop("city"))
    if (scale := point.pop("bike_scale", None)) is not None:
        if "bikes" in point:
            raise InputError("give bikes or bike_scale, not both")
        if type(scale) not in (int, float) or not 0 <= scale <= 1000:
            raise InputError(f"bike_scale is a number from 0 to 1,000, not {scale!r}")
        point["bikes"] = round(city.bikes * scale)
    if point.get("bikes") == city.bikes:  # One episode should not have two keys.
        del point["bikes"]
    return Scenario(city, days=burn_in + days, **point), burn_in


def _entrants(spec: Any) -> Iterator[Entrant]:
    """A name with any settings, or a table of `name` and settings, whose lists are axes."""
    axes = dict(spec) if isinstance(spec, dict) else {"name": spec}
    if not isinstance(text := axes.pop("name", None), str):
        raise InputError(
            f'a policy is a name, or a table such as {{ name = "paper", alpha = 10 }}, not {spec!r}'
        )
    name, written = parse_policy(text)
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
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{name} is an empty list")
    return values


def _seeds(seeds: Any) -> list[int]:
    if isinstance(seeds, list | tuple | range):
        return [_whole("a seed", seed, 0, 2**63 - 1) for seed in _axis("seeds", seeds)]
    return list(range(_whole("seeds, unless it is a list,", seeds, 1)))


def _whole(name: str, value: Any, low: int, high: int = MAX_EPISODES) -> int:
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return value
