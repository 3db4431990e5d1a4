"""Groups: customers who set out in the same minute, between the same two stations.

Each customer is joined by one more with a fixed chance, so a group's size is geometric. Groups
come less often by their mean size, which leaves every rate as it is.
"""

from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.customers import COMPANION, JOINED
from bikeshare_env.sim.draws import Key, derive, uniform
from bikeshare_env.sim.tables import Tables


@inner_kernel
def join_chance(tables: Tables, day_type: int) -> float:
    return tables.join_chances[day_type] if tables.switches.groups else 0.0


@inner_kernel
def group_size(leader: Key, chance: float) -> int:
    size = 1
    while chance > 0 and uniform(derive(leader, JOINED)) < chance:
        leader = companion_of(leader)
        size += 1
    return size


@inner_kernel
def companion_of(customer: Key) -> Key:
    """The next of her group, who has a cost, a reach and a chance of a fault of her own."""
    return derive(customer, COMPANION)
