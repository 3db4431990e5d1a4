"""The actions of `BikeShare-v0`, and help in reading its observations."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.docks import docks_left
from bikeshare_env.sim.dynamics import NAN_BONUS, NAN_PRICE
from bikeshare_env.sim.electric.orders import USUAL_SWAPS, ElectricOrders, usual_orders
from bikeshare_env.sim.observation import Observation as Observation
from bikeshare_env.sim.observation import observation_space as observation_space

Action = Mapping[str, Any]

ACTION_KEYS = ("prices", "truck_target", "truck_unload")
_DTYPES = {kind: np.dtype(kind) for kind in (np.float32, np.int64)}
_NO_ORDERS = np.zeros(0, np.int64)


def docked(seen: Observation) -> Ints:
    """(..., S) bikes that take up a dock, as far as can be seen."""
    fill: Ints = seen["fill"]
    return fill + seen["out_of_service"] if "out_of_service" in seen else fill


def free_docks(seen: Observation, docks: Ints) -> Ints:
    """(..., S) how many of the (S,) `docks` hold no bike, as far as can be seen."""
    free: Ints = docks_left(docks, seen["fill"], seen.get("out_of_service", 0))
    return free


def action_space(scenario: Scenario) -> spaces.Dict:
    shape = scenario.neighbour_stations.shape
    capacity = scenario.truck_capacity
    parts: dict[str, spaces.Space[Any]] = {"prices": spaces.Box(0, scenario.max_price, shape)}
    if trucks := scenario.trucks:
        parts["truck_target"] = spaces.MultiDiscrete([scenario.stations + 1] * trucks)
        parts["truck_unload"] = _choices(-capacity, capacity, trucks)
    if scenario.has_ebikes:
        parts["low_bonus"] = spaces.Box(-scenario.max_price, scenario.max_price, shape)
    if scenario.has_ebikes and trucks:
        parts["truck_ebike_unload"] = _choices(-capacity, capacity + 1, trucks)
        parts["truck_swaps"] = _choices(USUAL_SWAPS, scenario.truck_batteries, trucks)
    return spaces.Dict(parts)


def _choices(least: int, most: int, trucks: int) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete([most - least + 1] * trucks, start=[least] * trucks)


def idle_action(scenario: Scenario) -> dict[str, Any]:
    """A new action that offers nothing and leaves the trucks where they are."""
    action: dict[str, Any] = {"prices": np.zeros(scenario.neighbour_stations.shape, np.float32)}
    if scenario.trucks:
        action["truck_target"] = np.full(scenario.trucks, scenario.stations, np.int64)
        action["truck_unload"] = np.zeros(scenario.trucks, np.int64)
    if scenario.has_ebikes:
        action |= as_action(scenario, usual_orders(scenario)._asdict())
    return action


def as_action(scenario: Scenario, parts: Mapping[str, Any]) -> dict[str, Any]:
    """The parts that an action has, which leaves out the trucks' if there are none."""
    return {key: part for key, part in parts.items() if scenario.trucks or not is_order(key)}


def is_order(key: str) -> bool:
    """Whether a key of the action is for the trucks, and not for offers."""
    return key.startswith("truck_")


class ActionReader:
    """Reads a scenario's actions, with leading axes of shape `batch`, as kernels take them."""

    def __init__(self, scenario: Scenario, batch: tuple[int, ...] = ()) -> None:
        self._scenario = scenario
        self._shapes = (*batch, *scenario.neighbour_stations.shape), (*batch, scenario.trucks)
        self._usual = usual_orders(scenario, batch) if scenario.has_ebikes else None
        self._optional = as_action(scenario, self._usual._asdict()) if self._usual else {}

    def read(self, action: Action) -> tuple[Floats, Ints, Ints, ElectricOrders | None]:
        """As `read_action`, and any orders for e-bikes, of which those left out are the usual."""
        prices, targets, unloads = read_action(action, *self._shapes, self._optional)
        if self._usual is None:
            return prices, targets, unloads, None
        extra = [
            _array(action, key, usual.shape, usual.dtype.type) if key in action else usual
            for key, usual in zip(ElectricOrders._fields, self._usual, strict=True)
        ]
        return prices, targets, unloads, ElectricOrders(*extra)

    def whole(self, action: Action) -> dict[str, Any]:
        """The action with every key of the scenario's, each as an array of the kernels' type."""
        return joined(self._scenario, *self.read(action))


def joined(
    scenario: Scenario, prices: Floats, targets: Ints, unloads: Ints, extra: ElectricOrders | None
) -> dict[str, Any]:
    """The action that `ActionReader.read` gave these parts of."""
    parts = dict(zip(ACTION_KEYS, (prices, targets, unloads), strict=True))
    return as_action(scenario, parts | (extra._asdict() if extra else {}))


def read_action(
    action: Action,
    prices_shape: tuple[int, ...],
    trucks_shape: tuple[int, ...],
    optional: Collection[str] = (),
) -> tuple[Floats, Ints, Ints]:
    """Check keys, shapes and types, and return float32 prices and int64 targets and unloads.

    NaN prices and unknown stations are left to the kernels, which find them faster.
    """
    keys = ACTION_KEYS if trucks_shape[-1] else ACTION_KEYS[:1]
    if type(action) is not dict and not isinstance(action, Mapping):
        raise InputError(f"an action is a dict of {', '.join(keys)}, not {type(action).__name__}")
    if len(action) > len(keys):
        for key in action:
            if key in ElectricOrders._fields and not optional:
                raise InputError(f"the action has {key!r}, which needs an ebike_share above 0")
            if key not in keys and key not in optional:
                raise InputError(unknown("action key", str(key), [*keys, *optional]))
    prices = _array(action, "prices", prices_shape, np.float32)
    if len(keys) == 1:
        none = _NO_ORDERS.reshape(trucks_shape)
        return prices, none, none
    targets = _array(action, "truck_target", trucks_shape, np.int64)
    return prices, targets, _array(action, "truck_unload", trucks_shape, np.int64)


def fault(verdict: int, targets: Ints, stations: int) -> InputError:
    """The error for an action that the kernels refused."""
    if verdict == NAN_PRICE:
        return InputError("prices holds NaN")
    if verdict == NAN_BONUS:
        return InputError("low_bonus holds NaN")
    wrong = targets[(targets < 0) | (targets > stations)][0]
    return InputError(
        f"truck_target {wrong} is an unknown station: "
        f"use 0 to {stations - 1}, or {stations} to stay"
    )


def check_shape(action: Any, space: spaces.Space[Any]) -> None:
    """Refuse one action of the wrong shape, before it becomes a batch and the shape misleads."""
    if isinstance(space, spaces.Dict):
        for key in space.keys() & action.keys() if isinstance(action, Mapping) else ():
            _check_shape(action[key], key, space[key].shape)
    elif isinstance(space, spaces.Box | spaces.MultiDiscrete):
        _check_shape(action, "the action", space.shape)


def as_batch(one: Any) -> Any:
    """An observation or action as a batch of one."""
    if isinstance(one, Mapping):
        return {key: as_batch(part) for key, part in one.items()}
    try:
        return np.asarray(one)[None]
    except ValueError as error:
        raise InputError(f"expected an array: {error}") from None


def first_of(batch: Any) -> Any:
    """The first observation or action of a batch."""
    if isinstance(batch, Mapping):
        return {key: first_of(part) for key, part in batch.items()}
    return batch[0]


def _array(action: Action, key: str, shape: tuple[int, ...], dtype: Any) -> Any:
    if key not in action:
        raise InputError(f"the action lacks {key!r}")
    value = action[key]
    usual = type(value) is np.ndarray and value.dtype is _DTYPES[dtype] and value.shape == shape
    return value if usual and value.flags.carray else read_array(value, key, shape, dtype)


def read_array(value: Any, key: str, shape: tuple[int, ...], dtype: Any) -> Any:
    """Return `value` as a C-contiguous float32 or int64 array, or say what is wrong with `key`."""
    array = _check_shape(value, key, shape)
    if array.dtype.type is dtype and array.flags.behaved and array.dtype.isnative:
        return array
    if array.dtype.kind not in "iuf":
        raise InputError(f"{key} must hold numbers, not {array.dtype}")
    array = array.astype(float).clip(-1e15, 1e15)
    if dtype is np.int64 and (wrong := array != array.round()).any():
        raise InputError(f"{key} must hold whole numbers, not {array[wrong][0]}")
    return array.astype(dtype)


def _check_shape(value: Any, key: str, shape: tuple[int, ...] | None) -> Any:
    try:
        array = np.asarray(value, order="C")
    except ValueError as error:
        raise InputError(f"{key} must be an array of shape {shape}: {error}") from None
    if shape is not None and array.shape != shape:
        raise InputError(f"{key} has shape {array.shape}, not {shape}")
    return array
