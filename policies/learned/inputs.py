"""The names of the network's inputs, in the order of its columns. `surroundings.py` fills them.

Stored weights are tied to this order. A name such as `near.slope_3h` is a group and one of its
columns. Bikes and riders are counted for each dock.
"""

from collections.abc import Mapping

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.policies.learned.places import TRADE

AHEAD_HOURS = (0, 1, 3, 7, 14, 24)
TRAFFIC_HOURS = (1, 7, 24)  # Some of those.
# Where riders go in 8 hours stands for where they go after the next peak.
ENDS_HOURS = (1, 8)
PROBE_PERCENTS = (0, 25, 50, 75, 100)

# How a station stands, and how it would if it were left alone.
OUTLOOK = (
    "empty",
    "full",
    "planned",  # Bikes that trucks will soon unload.
    # V's slope at the fill that is expected by then, and how far that is past half full.
    *(f"{name}_{hours}h" for hours in AHEAD_HOURS for name in ("slope", "lean")),
    # The mean rates until then.
    *(f"{name}_{hours}h" for hours in TRAFFIC_HOURS for name in ("arrivals", "departures")),
)

GROUPS = {
    "own": OUTLOOK,
    # Mean outlooks: of the nearest stations, a wider district, its riders' ends, and all.
    "near": OUTLOOK,
    "district": OUTLOOK,
    **{f"ends_{hours}h": OUTLOOK for hours in ENDS_HOURS},
    "city": OUTLOOK,
    # The trucks for each station, times the share of these hours that they work.
    "truck_work": tuple(f"{hours}h" for hours in TRAFFIC_HOURS),
    # The log of demand: that which V is for, and against it that of the hour that ends then.
    "level": ("table", *(f"{hours}h" for hours in TRAFFIC_HOURS)),
    # V's slope now, from empty to full.
    "slope": tuple(f"at_{percent}%" for percent in PROBE_PERCENTS),
    "docks": ("log",),
    "trade": TRADE,
    "bikes": ("out_of_service",),
    # How soon the nearest truck could call, and that times how far its load is past half.
    "truck": ("soon", "load"),
}

INPUTS = tuple(f"{group}.{name}" for group, names in GROUPS.items() for name in names)


def side_by_side(
    groups: Mapping[str, Floats], names: Mapping[str, tuple[str, ...]], stations: int
) -> Floats:
    """(S, inputs) float32, in the order of `names`. A group of one row is that of every station."""
    out = np.empty((stations, sum(map(len, names.values()))), np.float32)
    first = 0
    for group, own in names.items():
        out[:, first : first + len(own)] = groups[group]
        first += len(own)
    return out
