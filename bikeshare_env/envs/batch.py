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
from bikeshare_env.envs.encodings.sight import live_sight
from bikeshare_env.envs.encodings.signals import Signals, find_blocked, find_unpaid
from bikeshare_env.envs.threads import ANY_TURN, Pool, Turn, claim, finish
from bikeshare_env.jit import bind, inner_kernel, lean_kernel
from bikeshare_env.sim.dynamics import NO_OFFERS, OFFERS, inspect_action, reset_world, step_world
from bikeshare_env.sim.offers import OWN, Offers
from bikeshare_env.sim.simulator import Simulator
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables


class Orders(NamedTuple):
    """A step's actions in the world's own terms."""

    prices: Floats  # (N, S, K), or (N, 1, K) working space if they follow from signals
    targets: Ints  # (N, R)
    unloads: Ints  # (N, R)
    verdicts: Ints  # (N,)
    signals: Floats  # (N, 2, S), or (N, 0, S) if there are prices


class Decoder(NamedTuple):
    fallback: Ints  # (S,) as in `Signals`
    wanted: Ints  # (N, S) working space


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


class Stepper:
    """Attributes:
    decodes, describes: whether it stands in for the encoding, and for the observer.
    """

    def __init__(self, simulator: Simulator, hooks: Hooks, end: int, traced: bool) -> None:
        scenario, count = simulator.scenario, len(simulator.state.world)
        self._encoding = cast(Any, hooks.encoding)
        # A subclass may behave otherwise, so only these very classes are compiled in.
        flat, discrete = (type(self._encoding) is kind for kind in (FlatEncoding, DiscreteEncoding))
        self.decodes, self.describes = flat or discrete, type(hooks.observer) is Features
        self._shapes = (count, *scenario.neighbour_stations.shape), (count, scenario.trucks)
        self._size = (hooks.observation_space.shape or (0,))[0] if self.describes else 0
        self._orders = Orders(
            np.zeros((count, 1, self._shapes[0][2]), np.float32),
            np.zeros(self._shapes[1], np.int64),
            np.zeros(self._shapes[1], np.int64),
            np.full(count, OFFERS),
            np.zeros((count, 2 * self.decodes, scenario.stations), np.float32),
        )
        wanted = np.zeros((count, scenario.stations), np.int32)
        decoder = Decoder(Signals(scenario).fallback, wanted)
        self._job = Job(
            simulator.tables,
            simulator.state,
            end,
            traced,
            decoder if self.decodes else None,
            roads_of(scenario) if flat else None,
            meanings_of(self._encoding) if discrete else None,
            feature_tables(scenario.forecast()) if self.describes else None,
        )
        self._kernel: Callable[..., None] | None = None
        self._inspect: Callable[..., None] | None = None

    def step(self, actions: Any, pool: Pool) -> Floats:
        """Step the worlds, unless any action has a fault, and return their (N, size) features."""
        job, count, orders = self._job, len(self._job.state.world), self._orders
        if job.roads is not None:
            encoded = read_flat(self._encoding, actions, count)
        elif job.meanings is not None:
            encoded = read_discrete(self._encoding, actions, count)
        else:
            encoded, orders = orders.targets, self._read_orders(actions, pool)
        out = np.empty((count, self._size), np.float32)
        if self._kernel is None:
            self._kernel = bind(_step_worlds, job, orders, encoded, out, ANY_TURN)
        pool.run(partial(self._kernel, job, orders, encoded, out))
        return out

    def _read_orders(self, actions: Any, pool: Pool) -> Orders:
        job, (prices, targets, unloads) = self._job, spaces.read_action(actions, *self._shapes)
        orders = Orders(prices, targets, unloads, self._orders.verdicts, self._orders.signals)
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
            verdict = inspect_action(stations, orders.prices[n], orders.targets[n])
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
    if job.state.world[n]["minute"] >= job.end:
        reset_world(job.tables, job.state, n)
    else:
        _decode_flat(job.roads, job.decoder, job.state, n, encoded[n], orders)
        _decode_discrete(job.meanings, n, encoded[n], orders)
        _complete_signals(job.decoder, job, n, orders.signals[n])
        positive = orders.verdicts[n] == OFFERS
        offers = Offers(orders.prices[n], positive, orders.signals[n], job.traced)
        step_world(job.tables, job.state, n, offers, orders.targets[n], orders.unloads[n])
    _describe(job.features, job.state, n, out[n])


@inner_kernel
def _decode_flat(
    roads: Roads | None, decoder: Any, state: State, n: int, action: Floats, orders: Orders
) -> None:
    if roads is not None:
        own, wanted = orders.signals[n, OWN], decoder.wanted[n]
        for s in range(len(own)):
            own[s] = clip_unit(action[s])
        requests, targets, unloads = action[len(own) :], orders.targets[n], orders.unloads[n]
        dispatch(roads, live_sight(state), n, requests, wanted, targets, unloads)


@inner_kernel
def _decode_discrete(meanings: Meanings | None, n: int, action: Ints, orders: Orders) -> None:
    if meanings is not None:
        own, trucks = orders.signals[n, OWN], orders.targets.shape[1]
        for s in range(len(own)):
            own[s] = meanings.signals[np.uint64(action[s])]
        for r in range(trucks):
            orders.unloads[n, r] = meanings.unloads[action[len(own) + r]]
            orders.targets[n, r] = meanings.targets[action[len(own) + trucks + r]]


@inner_kernel
def _complete_signals(decoder: Decoder | None, job: Job, n: int, signals: Floats) -> None:
    if decoder is not None:
        fill, docks = job.state.fill[n], job.tables.docks
        find_unpaid(signals, fill, docks, decoder.fallback)
        if job.state.traffic.size:  # Bikes out of service are shown.
            find_blocked(signals, fill, job.state.broken[n], docks, decoder.fallback)


@inner_kernel
def _describe(features: FeatureTables | None, state: State, n: int, out: Floats) -> None:
    if features is not None:
        describe(features, live_sight(state), n, out)
