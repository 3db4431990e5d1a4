"""Changed copies of a city. docs/what-ifs.md has the rules by which demand follows."""

from bikeshare_env.city.what_if.changes import (
    add_station,
    close_stations,
    move_stations,
    set_docks,
)

__all__ = ["add_station", "close_stations", "move_stations", "set_docks"]
