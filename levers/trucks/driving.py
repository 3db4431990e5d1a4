"""Moving worlds on, without offers, until a truck is free."""

from numba import literal_unroll

from bikeshare_env.arrays import Floats, Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.sim.counts import STEP_COUNTS
from bikeshare_env.sim.dynamics import step_world
from bikeshare_env.sim.offers import Offers
from bikeshare_env.sim.state import NOBODY, State
from bikeshare_env.sim.tables import Tables

_COUNT_NAMES = tuple(count.name for count in STEP_COUNTS)


@lean_kernel
def drive(
    tables: Tables,
    state: State,
    turns: Ints,
    targets: Ints,
    unloads: Ints,
    totals: Records,
    no_prices: Floats,
) -> None:
    """Step each world whose turn is NOBODY's, until it is a truck's or the episode is over.

    Args:
        turns, targets, unloads: as in `Desk`. The orders are cleared once they are carried out.
        totals: (N,) to which each step's counts and minutes are added.
        no_prices: (S, K) float32 zeros.
    """
    offers = Offers(no_prices, positive=False, signalled=False, signals=no_prices, traced=False)
    for n in range(len(turns)):
        world = state.world[n]
        while turns[n] == NOBODY and world["minute"] < tables.episode_minutes:
            step_world(tables, state, n, offers, targets[n], unloads[n], None)
            _add_counts(world, totals[n])
            totals[n]["minutes"] += tables.step_minutes
            for r in range(targets.shape[1]):
                targets[n, r], unloads[n, r] = len(tables.docks), 0
            turns[n] = first_turn(tables, world["minute"], state.trucks[n])


@inner_kernel
def first_turn(tables: Tables, minute: int, trucks: Records) -> int:
    """The first of one world's (R,) trucks that takes an order in this step, or NOBODY."""
    on_shift = tables.shift_left[minute % DAY_MINUTES // tables.step_minutes] > 0
    return next_free(trucks, 0) if on_shift and minute < tables.episode_minutes else NOBODY


@inner_kernel
def next_free(trucks: Records, first: int) -> int:
    for r in range(first, len(trucks)):
        if trucks[r]["steps"] == 0:
            return r
    return NOBODY


@inner_kernel
def _add_counts(world: Records, total: Records) -> None:
    for name in literal_unroll(_COUNT_NAMES):
        total[name] += world[name]
