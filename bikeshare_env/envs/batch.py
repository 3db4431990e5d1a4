"""Stepping a batch in compiled code: each world is decoded, moved and described in one go.

That keeps a world in its core's cache, and leaves the calling thread little to do alone. It serves
the built-in encodings and features. A user's own hooks run before and after it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs import spaces
from bikeshare_env.envs.encodings.discrete import (
    DiscreteEncoding,
    Meanings,
    meanings_of,
    read_discrete,
)
from bikeshare_env.envs.encodings.electric import (
    ElectricFeatures,
    charger_row,
    describe_ebikes,
    live_ebikes,
)
from bikeshare_env.envs.encodings.features import Features, FeatureTables, describe, feature_tables
from bikeshare_env.envs.encodings.flat import (
    FlatEncoding,
    Roads,
    clip_unit,
    dispatch,
    read_flat,
    roads_of,
)
from bikeshare_env.envs.encodings.hooks import Hooks
from bikeshare_env.envs.encodings.sight import Sight, live_sight, seen_free_docks
from bikeshare_env.envs.encodings.signals import Signals, set_unpaid
from bikeshare_env.envs.threads import ANY_TURN, Pool, Turn, claim, finish
from bikeshare_env.jit import bind, by_reference, inner_kernel, lean_kernel
from bikeshare_env.sim.dynamics import NO_OFFERS, OFFERS, inspect_action, reset_world, step_world
from bikeshare_env.sim.electric.orders import ElectricOrders
from bikeshare_env.sim.offers import OWN, Offers
from bikeshare_env.sim.simulator import Simulator
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables


@by_reference
class Orders(NamedTuple):
    """A step's actions in the world's own terms."""

    prices: Floats  # (N, S, K), or (N, 1, K) working space if they follow from signals
    targets: Ints  # (N, R)
    unloads: Ints  # (N, R)
    verdicts: Ints  # (N,)
    signalled: bool  # As in `Offers`
    signals: Floats  # (N, 2, S)
    extra: ElectricOrders | None = None  # With a leading axis of N


class Decoder(NamedTuple):
    fallback: Ints  # (S,) as in `Signals`
    wanted: Ints  # (N, S) working space


@by_reference
class Job(NamedTuple):
    """All that a step needs. What does not apply is None, and is then left out of the kernel."""

    tables: Tables
    state: State
    end: int  # The minute at which a world restarts
    traced: bool  # As in `Offers`
    decoder: Decoder | None
    roads: Roads | None
    meanings: Meanings | None
    features: FeatureTables | None
    chargers: Floats | None  # (S,) if the features show e-bikes


class Stepper:
    """Attributes:
    decodes, describes: whether it stands in for the encoding, and for the observer.
    """

    def __init__(self, simulator: Simulator, hooks: Hooks, end: int, traced: bool) -> None:
        scenario = simulator.scenario
        count = len(simulator.state.world)
        self._encoding = cast(Any, hooks.encoding)
        # A subclass may behave otherwise, so only these very classes are compiled in.
        flat = type(self._encoding) is FlatEncoding
        discrete = type(self._encoding) is DiscreteEncoding
        self.decodes = flat or discrete
        electric = type(hooks.observer) is ElectricFeatures and scenario.has_ebikes
        self.describes = electric or type(hooks.observer) is Features
        stations, neighbours = scenario.neighbour_stations.shape
        self._reader = None if self.decodes else spaces.ActionReader(scenario, (count,))
        self._size = (hooks.observation_space.shape or (0,))[0] if self.describes else 0
        self._orders = Orders(
            prices=np.zeros((count, 1, neighbours), np.float32),
            targets=np.zeros((count, scenario.trucks), np.int64),
            unloads=np.zeros((count, scenario.trucks), np.int64),
            verdicts=np.full(count, OFFERS),
            signalled=self.decodes,
            signals=np.zeros((count, 2, stations), np.float32),
        )
        decoder = Decoder(Signals(scenario).fallback, np.zeros((count, stations), np.int32))
        self._job = Job(
            simulator.tables,
            simulator.state,
            end,
            traced,
            decoder if self.decodes else None,
            roads_of(scenario) if flat else None,
            meanings_of(self._encoding) if discrete else None,
            feature_tables(scenario.forecast()) if self.describes else None,
            charger_row(scenario) if electric else None,
        )
        self._kernel: Callable[..., None] | None = None
        self._inspect: Callable[..., None] | None = None

    def step(self, actions: Any, pool: Pool) -> Floats:
        """Step the worlds, unless any action has a fault, and return their (N, size) features."""
        job, orders = self._job, self._orders
        count = len(job.state.world)
        if job.roads is not None:
            encoded = read_flat(self._encoding, actions, count)
        elif job.meanings is not None:
            encoded = read_discrete(self._encoding, actions, count)
        else:
            encoded = orders.targets  # It is never read, but the kernel takes an array.
            orders = self._read_orders(actions, pool)
        out = np.empty((count, self._size), np.float32)
        if self._kernel is None:
            self._kernel = bind(_step_worlds, job, orders, encoded, out, ANY_TURN)
        pool.run(partial(self._kernel, job, orders, encoded, out))
        return out

    def _read_orders(self, actions: Any, pool: Pool) -> Orders:
        job, own = self._job, self._orders
        assert self._reader is not None
        prices, targets, unloads, extra = self._reader.read(actions)
        orders = Orders(prices, targets, unloads, own.verdicts, own.signalled, own.signals, extra)
        arguments = len(job.tables.docks), job.state.world, job.end, orders
        if self._inspect is None:
            self._inspect = bind(_inspect_worlds, *arguments, ANY_TURN)
        pool.run(partial(self._inspect, *arguments))
        if (verdict := max(orders.verdicts.tolist())) > OFFERS:
            raise spaces.fault(verdict, orders.targets, len(job.tables.docks))
        return orders


@lean_kernel
def _inspect_worlds(stations: int, worlds: Any, end: int, orders: Orders, turn: Turn) -> None:
    """Set each verdict. A world that has ended ignores its action."""
    done = 0
    for place in range(len(worlds)):
        n = claim(turn, place)
        if n >= 0:
            extra = _extra_of(orders, n)
            verdict = inspect_action(stations, orders.prices[n], orders.targets[n], extra)
            orders.verdicts[n] = verdict if worlds[n]["minute"] < end else NO_OFFERS
            done += 1
    finish(turn, done)


@lean_kernel
def _step_worlds(job: Job, orders: Orders, encoded: Any, out: Floats, turn: Turn) -> None:
    done = 0
    for place in range(len(out)):
        n = claim(turn, place)
        if n >= 0:
            step_one(job, orders, encoded, out, n)
            done += 1
    finish(turn, done)


@inner_kernel
def step_one(job: Job, orders: Orders, encoded: Any, out: Floats, n: int) -> None:
    sight = live_sight(job.state, job.tables.switches)
    if job.state.world[n]["minute"] >= job.end:
        reset_world(job.tables, job.state, n)
    else:
        if job.roads is not None:
            _decode_flat(job.roads, job.decoder, sight, n, encoded[n], orders)
        if job.meanings is not None:
            _decode_discrete(job.meanings, n, encoded[n], orders)
        if job.decoder is not None:
            _complete_signals(job.decoder, job.tables.docks, sight, n, orders.signals[n])
        positive = orders.verdicts[n] == OFFERS
        offers = Offers(orders.prices[n], positive, orders.signalled, orders.signals[n], job.traced)
        targets, unloads = orders.targets[n], orders.unloads[n]
        step_world(job.tables, job.state, n, offers, targets, unloads, _extra_of(orders, n))
    if job.features is not None:
        describe(job.features, sight, n, out[n])
    if job.chargers is not None:
        describe_ebikes(job.chargers, live_ebikes(job.state), n, out[n])


@inner_kernel
def _extra_of(orders: Orders, n: int) -> ElectricOrders | None:
    if orders.extra is None:
        return None
    bonus, ebikes, swaps = orders.extra
    return ElectricOrders(bonus[n], ebikes[n], swaps[n])


@inner_kernel
def _decode_flat(
    roads: Roads, decoder: Any, sight: Sight, n: int, action: Floats, orders: Orders
) -> None:
    own = orders.signals[n, OWN]
    for s in range(len(own)):
        own[s] = clip_unit(action[s])
    requests = action[len(own) :]
    dispatch(roads, sight, n, requests, decoder.wanted[n], orders.targets[n], orders.unloads[n])


@inner_kernel
def _decode_discrete(meanings: Meanings, n: int, action: Ints, orders: Orders) -> None:
    own = orders.signals[n, OWN]
    trucks = orders.targets.shape[1]
    for s in range(len(own)):
        own[s] = meanings.signals[np.uint64(action[s])]
    for r in range(trucks):
        orders.unloads[n, r] = meanings.unloads[action[len(own) + r]]
        orders.targets[n, r] = meanings.targets[action[len(own) + trucks + r]]


@inner_kernel
def _complete_signals(decoder: Decoder, docks: Ints, sight: Sight, n: int, signals: Floats) -> None:
    for s in range(len(docks)):
        set_unpaid(signals, decoder.fallback, s, seen_free_docks(docks, sight, n, s))
