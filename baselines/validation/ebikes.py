"""The recorded days again, with two kinds of bike: how long each station has no e-bike to hire.

No status gives charges, so batteries are not simulated. The record says instead when e-bikes left
service and came back.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints, ratio
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.registry import PolicySpec, make_policy, policy_name
from bikeshare_env.baselines.validation import record
from bikeshare_env.baselines.validation.record import DAYTIME, LAST_MINUTE, RecordedDay
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fit.ebikes.fit import MOSTLY_TOLD
from bikeshare_env.city.fit.recorded_fills import DAY_SECONDS
from bikeshare_env.data.kinds import CLASSIC, ELECTRIC, UNTOLD
from bikeshare_env.data.status.reports import (
    FRESH_HOURS,
    UNKNOWN,
    Flows,
    Reports,
    flows_by_kind,
    key_of,
)
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.docks import docks_left
from bikeshare_env.sim.electric.racks import dock_ebike, undock_best
from bikeshare_env.sim.electric.rules import FULL
from bikeshare_env.sim.settings import preset
from bikeshare_env.sim.simulator import Simulator

_SETTINGS = "ebike_share ebike_taste ebike_only_share classic_only_share ebike_time_factor"


class MixedDay(NamedTuple):
    """A recorded day, with a first axis for the kind of bike where `whole` has the sum.

    Attributes:
        fill: (2, S) at midnight.
        moves, arriving: (2, 1440, S). The moves include e-bikes leaving and rejoining service,
            and the trips that the fit dropped, such as those that leave the city.
        polled: (900,) at each minute of the daytime, the minute of the city's latest report.
        minutes: (S,) the open ones with no e-bike.
    """

    whole: RecordedDay
    fill: Ints
    moves: Ints
    arriving: Ints
    polled: Ints
    minutes: Floats


def tell_kinds(reports: Reports, trips: Trips, days: Ints) -> bool:
    """Whether nearly all of these days' reports and trips tell the kinds apart."""
    ebikes = reports.ebikes[np.isin(reports.second // DAY_SECONDS, days)]
    electric = trips.electric[np.isin(trips.start // DAY_MINUTES, days)]
    told = min(np.mean(ebikes != UNKNOWN), np.mean(electric != UNTOLD))
    return bool(told >= MOSTLY_TOLD and (ebikes > 0).any() and (electric == ELECTRIC).any())


def mixed_days(
    reports: Reports, trips: Trips, strays: Trips, days: Sequence[RecordedDay]
) -> list[MixedDay]:
    """`strays` are the dropped trips. Reports that do not tell the kinds apart are passed over."""
    reports = reports[reports.ebikes != UNKNOWN]
    flows, stray_flows = flows_by_kind(trips), flows_by_kind(strays)
    rides = [trips[trips.electric == kind] for kind in (CLASSIC, ELECTRIC)]
    less_trips = reports.by_kind - _net(flows, reports.keys) - _net(stray_flows, reports.keys)
    moves = _moves(reports, less_trips)
    moved, coming = moves.cumsum(axis=1), np.roll(moves, -1, axis=1)
    polls = np.unique(np.r_[0, -(-reports.second // 60)])  # Rounded up, as trips' times are down
    found = []
    for day in days:
        stations = np.arange(len(day.docks))
        minutes = day.day * DAY_MINUTES + np.arange(DAY_MINUTES + 1)
        index, known = (part.T for part in reports.at(stations[:, None], 60 * minutes))
        keys = key_of(stations, 60 * minutes[:, None])
        strayed = _net(stray_flows, keys)
        carried = less_trips[:, index] + _net(flows, keys) + strayed
        early = _made_early(coming[:, index], carried, index, day.docks) * known
        own = reports.station[index[:-1]] == stations
        ebikes = np.where(known[0], (carried + early)[ELECTRIC, 0], day.fill // 2).clip(0, day.fill)
        latest = polls[np.searchsorted(polls, minutes[DAYTIME], "right") - 1]
        found.append(
            MixedDay(
                whole=day,
                fill=np.array([day.fill - ebikes, ebikes]),
                moves=np.diff(moved[:, index] + early, axis=1) * own + np.diff(strayed, axis=1),
                arriving=np.array(
                    [record.riders_due(one, day.day, len(stations)) for one in rides]
                ),
                polled=(latest - minutes[0]).clip(0),
                minutes=((reports.ebikes[index[DAYTIME]] == 0) & day.is_open).sum(axis=0),
            )
        )
    return found


def _net(flows: Sequence[Flows], keys: Ints) -> Ints:
    return np.array([one.net(keys) for one in flows])


def _moves(reports: Reports, less_trips: Ints) -> Ints:
    """(2, n) what the operator and the batteries did to each count since the report before."""
    follows = np.diff(reports.keys, prepend=0) <= FRESH_HOURS * 3600
    unexplained = np.diff(less_trips, prepend=0) * follows
    rejoined = -np.diff(reports.broken, prepend=0)
    service = np.zeros_like(unexplained)
    service[ELECTRIC] = unexplained[ELECTRIC].clip(rejoined.clip(max=0), rejoined.clip(min=0))
    moved = np.abs(unexplained - service).sum(axis=0) >= record.LEAST_MOVE
    return np.where(moved, unexplained, service)


def _made_early(coming: Ints, carried: Ints, index: Ints, docks: Ints) -> Ints:
    """Of the moves that the next report will show, those that the trips have needed by each minute.

    Args:
        coming, carried: (2, minutes, S) those moves, and the last report plus the trips since.
        index: (minutes, S) that report.
    """

    def most_so_far(values: Ints) -> Ints:
        floor = index * (values.max() + 1)  # It rises with each report, so each starts afresh.
        return np.asarray(np.maximum.accumulate(values + floor, axis=-2) - floor)

    # A bike must be there before the minute of its trip.
    same_report = np.diff(index, axis=0, append=-1) == 0
    ahead = np.where(same_report, np.roll(carried, -1, axis=1), carried)
    lacking = most_so_far((-ahead).clip(0))
    excess = most_so_far((ahead.sum(axis=0) - docks).clip(0))
    taken = (-coming).clip(0)
    return coming.clip(-np.ceil(excess * ratio(taken, taken.sum(axis=0))).astype(int), lacking)


def frozen(day: MixedDay) -> Floats:
    """(1, S) minutes with no e-bike, as if the midnight fills stood all day."""
    return np.array([(day.fill[ELECTRIC] == 0) * day.whole.is_open.sum(axis=0)])


def simulated(
    scenario: Scenario, day: MixedDay, seeds: range, policy: PolicySpec | None = None
) -> Floats:
    """(runs, S) minutes with no e-bike. As in the record, a state stands from poll to poll.

    With no policy, the recorded moves are made. One that lacks a bike or a dock waits for it, so
    that the fleet stays the record's.
    """
    electric = preset("electric", city=scenario.city)
    own = {name: electric[name] for name in _SETTINGS.split() if name in electric}
    scenario = scenario.replace(**own)
    env = BikeShareEnv(scenario)
    spec = policy or "none"
    step = scenario.step_minutes
    controller = make_policy(spec, scenario)
    fill, ebikes = env.simulator.state.fill[0], env.simulator.state.ebikes[0]
    brought = day.arriving + (day.moves if policy is None else 0)
    brought = brought.reshape(2, -1, step, len(fill)).sum(axis=2)
    lacking = np.empty((LAST_MINUTE // step + 1, len(fill)), bool)
    minutes = []
    for seed in seeds:
        play = Play(env, controller, seed, policy_name(spec))
        waiting = _bring(env.simulator, day.fill - [fill - ebikes, ebikes])
        for now in range(len(lacking)):
            lacking[now] = ebikes == 0
            play.step()
            waiting = _bring(env.simulator, waiting + brought[:, now])
        seen = lacking[(day.polled + step // 2) // step]
        minutes.append((seen & day.whole.is_open).sum(axis=0))
    return np.array(minutes)


def _bring(simulator: Simulator, bikes: Ints) -> Ints:
    """Add (2, S) bikes of each kind, or take them if negative. Return those that could not be."""
    tables, state = simulator.tables, simulator.state
    fill, ebikes = state.fill[0], state.ebikes[0]
    done = np.maximum(bikes, [ebikes - fill, -ebikes])
    room = docks_left(tables.docks, fill, state.broken[0]) - done.clip(max=0).sum(axis=0)
    done[ELECTRIC] = np.minimum(done[ELECTRIC], room)
    done[CLASSIC] = np.minimum(done[CLASSIC], room - done[ELECTRIC].clip(0))
    fill += done[CLASSIC]
    for station in np.flatnonzero(done[ELECTRIC]).tolist():
        for _ in range(-done[ELECTRIC, station]):
            undock_best(tables.electric, state, 0, station)
        for _ in range(done[ELECTRIC, station]):
            dock_ebike(tables.electric, state, 0, station, FULL)
    return np.asarray(bikes - done)
