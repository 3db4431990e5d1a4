"""Sizes past which input is refused at once, before it can exhaust time or memory."""

MAX_STATIONS = 10_000
MAX_DOCKS = 1_000
MAX_TRUCKS = 500
MAX_DAYS = 366
MAX_EPISODES = 1_000_000
MAX_ARCHIVE_DEPTH = 3
MAX_UNPACKED_BYTES = 50 * 10**9
