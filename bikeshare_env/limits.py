"""Sizes past which input is refused at once, before it can exhaust time or memory."""

import os

from bikeshare_env.errors import InputError

MAX_STATIONS = 10_000
MAX_DOCKS = 1_000
MAX_TRUCKS = 500
MAX_DAYS = 366
MAX_EPISODES = 1_000_000
MAX_ARCHIVE_DEPTH = 3
MAX_UNPACKED_BYTES = 50 * 10**9
# About what a built-in planner holds for each station, in each world that has one
_PLANNER_BYTES = 15_000


def check_memory(needed: int, remedy: str = "use fewer environments") -> None:
    """Refuse to take more bytes than the machine has, where it says how many that is."""
    if not hasattr(os, "sysconf"):
        return
    held = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > held > 0:
        raise InputError(
            f"these settings need {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{held / 1e9:,.1f} GB: {remedy}"
        )


def check_planners(worlds: int, stations: int) -> None:
    """Refuse more worlds than there is memory for, if each holds a policy."""
    check_memory(worlds * stations * _PLANNER_BYTES)
