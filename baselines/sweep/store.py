"""A sweep's folder: a file for each finished episode, and a copy of each city and its roads."""

from pathlib import Path

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.city import City, load_city, save_city
from bikeshare_env.errors import InputError
from bikeshare_env.files import read_arrays, write_arrays

FORMAT_VERSION = 1
SUMMARY = "evaluation.json"  # It marks a folder that an evaluation wrote.

_ARRAYS = ("events_by_hour", "events_by_station", "customers_by_station")


class Store:
    def __init__(self, folder: Path) -> None:
        self._episodes = folder / "episodes"
        self._cities = folder / "cities"

    def save_episode(self, key: str, episode: Episode) -> None:
        totals = dict(vars(episode))
        arrays = {name: totals.pop(name) for name in _ARRAYS if totals[name] is not None}
        meta = {"key": key, "totals": totals}
        write_arrays(self._episodes / f"{key}.npz", "episode", FORMAT_VERSION, meta, arrays)

    def episode(self, key: str) -> Episode | None:
        """None if the file is missing or damaged, so that the episode is run again."""
        try:
            header, arrays = read_arrays(self._episodes / f"{key}.npz", "episode", FORMAT_VERSION)
            return Episode(**header["totals"] | arrays) if header["key"] == key else None
        except (FileNotFoundError, InputError, KeyError, TypeError):
            return None

    def episode_keys(self) -> list[str]:
        return [path.stem for path in self._episodes.glob("*.npz")]

    def delete_episode(self, key: str) -> None:
        (self._episodes / f"{key}.npz").unlink(missing_ok=True)

    def save_city(self, city: City) -> None:
        if self.city(city.fingerprint) is None:
            save_city(city, self._cities / f"{city.fingerprint}.npz")

    def city(self, fingerprint: str) -> City | None:
        try:
            return load_city(self._cities / f"{fingerprint}.npz")
        except InputError:
            return None

    def save_roads(self, fingerprint: str, minutes: Floats) -> None:
        path = self._cities / f"roads-{fingerprint}.npz"
        write_arrays(path, "roads", FORMAT_VERSION, {}, {"minutes": minutes})

    def roads(self, fingerprint: str | None) -> Floats | None:
        """(S, S) the `truck_minutes` of this fingerprint. None if they are missing or damaged."""
        path = self._cities / f"roads-{fingerprint}.npz"
        try:
            return read_arrays(path, "roads", FORMAT_VERSION)[1].get("minutes")
        except (FileNotFoundError, InputError):
            return None
