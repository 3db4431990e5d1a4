"""The beam planner's search, against a literal reading of a route and against brute force."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.policies.learned.beam.search import NODE, Roads, new_beam, search
from bikeshare_env.policies.learned.beam.work import Crew, Stations

STATIONS, DOCKS, CAPACITY, HORIZON = 5, 6, 4, 8
WEIGHTS = 0.95 ** np.arange(HORIZON + 1)
STOP_COST = 0.05


class Puzzle:
    """Each station's events are a bowl around its best fill, and no customer comes."""

    def __init__(self, seed, bike_steps=0.0):
        rng = np.random.default_rng(seed)
        best, self.docked = rng.integers(0, DOCKS + 1, (2, STATIONS))
        depth = rng.uniform(0.05, 0.4, (STATIONS, 1))
        self.events = (depth * (np.arange(DOCKS + 1) - best[:, None]) ** 2).astype(np.float32)
        self.steps = rng.integers(1, 4, (STATIONS, STATIONS))
        self.load = int(rng.integers(CAPACITY + 1))
        self.bike_steps = bike_steps

    def searched(self, steps_left=100):
        fills = self.events.size
        stations = Stations(
            events=self.events.reshape(1, -1),
            added=np.zeros(fills, np.float32),
            own=np.zeros((2, fills), np.float32),
            offsets=np.arange(0, fills + 1, DOCKS + 1),
            kinds=1,
            docked=self.docked,
            ebike_share=np.zeros(STATIONS),
            flow=np.zeros((1, STATIONS), np.float32),
            level=1.0,
            bands=np.zeros((STATIONS, 4), np.int64),
            swap_gains=np.zeros((STATIONS, 4)),
            mending=np.zeros(STATIONS),
            chores=np.zeros(STATIONS),
        )
        crew = Crew(CAPACITY, self.bike_steps, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        roads = Roads(
            choices=np.arange(1, STATIONS),
            needs=np.ptp(self.events, axis=1).astype(float),
            shares=np.ones(STATIONS),
            steps=self.steps,
            steps_home=self.steps[:, 0].copy(),
            steps_left=steps_left,
            places=np.zeros((STATIONS, 2)),
            stop_cost=STOP_COST,
            depot=0,
            batteries=0,
        )
        beam = new_beam(WEIGHTS, HORIZON, CAPACITY + 1, width=4, branches=4, tilt=0.4)
        start, route = np.zeros(1, NODE), np.zeros(HORIZON + 2, NODE)
        start["load"][0, 0] = self.load
        return route[: search(stations, crew, roads, beam, start, 0.0, route)][::-1]

    def work_steps(self, unload):
        return int(np.ceil(abs(unload) * self.bike_steps))

    def gain(self, station, unload, arrives):
        events, docked = self.events[station], self.docked[station]
        saved = events[docked] - events[docked + unload] - STOP_COST * (station != 0)
        return WEIGHTS[min(arrives, HORIZON)] * saved

    def unloads(self, station, load):
        docked = self.docked[station]
        return range(-min(docked, CAPACITY - load), min(load, DOCKS - docked) + 1)

    def best_gain(self):
        """Of every route within the horizon, with every unload."""

        @cache
        def onward(here, arrives, load, called):
            if arrives > HORIZON:
                return 0
            gains = []
            for unload in self.unloads(here, load):
                leaves = arrives + self.work_steps(unload)
                later = [
                    onward(there, leaves + self.steps[here, there], load - unload, called | {there})
                    for there in set(range(STATIONS)) - called
                ]
                if leaves <= HORIZON:
                    gains.append(self.gain(here, unload, arrives) + max([0, *later]))
            return max(gains, default=0)

        return onward(0, 0, self.load, frozenset({0}))


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.3, 1.0]), st.integers(3, 14))
def test_a_route_can_be_driven_and_gains_what_it_says(seed, bike_steps, steps_left):
    puzzle = Puzzle(seed, bike_steps)
    route = puzzle.searched(steps_left)
    assert route[0]["station"] == 0
    assert len(set(route["station"])) == len(route)
    here, clock, load, gain = None, 0, puzzle.load, 0.0
    for stop in route:
        station, unload = stop["station"], load - stop["load"][0]
        clock += 0 if here is None else puzzle.steps[here, station]
        assert stop["arrives"] == clock and unload in puzzle.unloads(station, load)
        gain += puzzle.gain(station, unload, clock)
        here, clock, load = station, clock + puzzle.work_steps(unload), load - unload
        assert stop["leaves"] == clock
        assert stop["gain"] == pytest.approx(gain, abs=1e-5)
    assert clock + puzzle.steps[here, 0] <= steps_left


@pytest.mark.parametrize("bike_steps", [0.0, 0.5])
def test_it_gains_nearly_all_that_brute_force_does(bike_steps):
    puzzles = [Puzzle(seed, bike_steps) for seed in range(20)]
    within = [one.searched() for one in puzzles]
    found = np.array([route[route["leaves"] <= HORIZON][-1]["gain"] for route in within])
    best = np.array([one.best_gain() for one in puzzles])
    assert (found <= best + 1e-5).all()
    assert found.sum() > 0.93 * best.sum()
