"""The distinct ways in which a trip file refers to stations, numbered as they are met."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.cells import name_key, numbers_of, text_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.stations.identity import Station, apart
from bikeshare_env.data.stations.positions import (
    ELSEWHERE_KM,
    Position,
    are_swapped,
    beyond,
    degrees_of,
    middle_of,
)

_PLACE = {"mention": pl.Int32, "lat": pl.Float64, "lon": pl.Float64}
_MOST_PAIRS_IN_A_TABLE = 30_000_000
_FIRST_ROWS = 30_000
_PLACES_SAMPLED = 50  # For each mention, at each end of the trip.
_ROWS_SAMPLED = 10_000  # Of each batch, for stations that move part of the way through a file.
_TELLING_PLACES = 3  # Fewer may all be bad fixes of a bike's GPS.


@dataclass
class Mention:
    """An id, a name or both, as one trip file uses them.

    Attributes:
        count: the trip ends that use it.
        places: a sample of where those put it.
        spots: where a tenth or more of them put it, anywhere in the file.
        rows: about the first and the last row that use it.
    """

    id: str | None
    name: str | None
    count: int = 0
    places: list[Position] = field(default_factory=list)
    rows: tuple[int, int] = (0, 0)
    spots: list[Position] = field(default_factory=list)

    @cached_property
    def position(self) -> Position | None:
        return middle_of(self.places)

    @property
    def steady(self) -> bool:
        """Whether its position can be believed."""
        return len(self.places) >= _TELLING_PLACES

    def beside(self, other: "Mention") -> bool:
        """Whether the two are in use at once, so that neither has replaced the other."""
        return self.rows[0] < other.rows[1] and other.rows[0] < self.rows[1]

    def as_station(self) -> Station:
        ids, names = ([text] if text else [] for text in (self.id, self.name))
        return Station(ids, names, position=self.position)

    def names(self, station: Station) -> bool:
        return bool(self.name and name_key(self.name) in map(name_key, station.names))

    def is_elsewhere(self, station: Station) -> bool:
        """Whether it means another place than a station whose id it has."""
        renamed = bool(self.name and station.names) and not self.names(station)
        return (renamed or self.steady) and apart(self.as_station(), station)


class Numbering:
    """Numbers the distinct cells of a column from 1, batch by batch. Empty cells are 0."""

    def __init__(self) -> None:
        self.cells = pl.Series(dtype=pl.String)

    def __call__(self, cells: pl.Series) -> Ints:
        if cells.dtype.is_integer() or cells.dtype == pl.Categorical:  # Spell each only once.
            distinct = cells.unique(maintain_order=True)
            numbers = pl.Series(self(distinct.cast(pl.String)))
            return cells.to_physical().replace_strict(distinct.to_physical(), numbers).to_numpy()
        cells = cells.cast(pl.String)
        if self.cells.is_empty():  # The first rows have the common cells, and so save a pass.
            self.learn(cells.head(5000))
        codes = self.look_up(cells)
        if codes.null_count() > cells.null_count():
            unseen = codes.is_null().arg_true()
            rest = cells.gather(unseen)
            self.learn(rest)
            codes.scatter(unseen, self.look_up(rest))
        return codes.fill_null(0).to_numpy()

    def learn(self, unseen: pl.Series) -> None:
        new = unseen.drop_nulls().unique(maintain_order=True)
        self.cells = pl.concat([self.cells, new], rechunk=True)

    def look_up(self, cells: pl.Series) -> pl.Series:
        return cells.cast(pl.Enum(self.cells), strict=False).to_physical().cast(pl.Int32) + 1


class MentionCounter:
    """Turns a file's station columns into indices into a short list of mentions.

    Where a file has positions but no names, each square kilometre counts as a name, so that an id
    used at two places makes two mentions.
    """

    def __init__(self, columns: Collection[str]) -> None:
        self.by_square = not {"start_name", "end_name"} & set(columns)
        self.ids = Numbering()
        self.names = Numbering()
        self.index: dict[tuple[int, int], int] = {}
        self.counts = np.zeros(0, np.int64)
        self.places: dict[str, pl.DataFrame] = {}
        self.spots: list[pl.DataFrame] = []

    def add(self, batch: pl.DataFrame, side: str) -> Ints:
        """(n,) the mention at the `side` ("start" or "end") of each row."""
        ids, names = (
            number(batch[column]) if column in batch.columns else np.zeros(len(batch), np.int32)
            for number, column in ((self.ids, f"{side}_station"), (self.names, f"{side}_name"))
        )
        placed = {f"{side}_lat", f"{side}_lon"} <= set(batch.columns)
        if placed and self.by_square:
            names = self.squares(batch[f"{side}_lat"], batch[f"{side}_lon"])
        width = len(self.names.cells) + 1
        pairs = ids.astype(np.int64) * width + names
        if (len(self.ids.cells) + 1) * width <= _MOST_PAIRS_IN_A_TABLE:
            seen = np.zeros((len(self.ids.cells) + 1) * width, bool)
            seen[pairs] = True
            distinct = np.flatnonzero(seen)
            table = np.empty(len(seen), np.int32)
            table[distinct] = self.number(distinct, width)
            mentions = table[pairs]
        else:
            distinct, inverse = np.unique(pairs, return_inverse=True)
            mentions = self.number(distinct, width)[inverse]
        counts = np.bincount(mentions, minlength=len(self.index))
        counts[: len(self.counts)] += self.counts
        self.counts = counts
        if placed:
            # The first rows give the busy stations their sample, and so spare most of the others.
            for rows in (slice(_FIRST_ROWS), slice(_FIRST_ROWS, None)):
                part = batch[rows]
                self.add_places(side, mentions[rows], part[f"{side}_lat"], part[f"{side}_lon"])
        if placed and not self.by_square:
            self.add_spots(mentions, batch[f"{side}_lat"], batch[f"{side}_lon"])
        return mentions

    def squares(self, lat: pl.Series, lon: pl.Series) -> Ints:
        north, east = ((numbers_of(cells, degrees_of) * 100).floor() for cells in (lat, lon))
        return self.names((north * 100_000 + east).cast(pl.Int64, strict=False))

    def number(self, pairs: Ints, width: int) -> Ints:
        index = self.index
        numbers = [index.setdefault(divmod(pair, width), len(index)) for pair in pairs.tolist()]
        return np.array(numbers, np.int32)

    def add_places(self, side: str, mentions: Ints, lat: pl.Series, lon: pl.Series) -> None:
        earlier = [self.places[side]] if side in self.places else []
        held = np.bincount(earlier[0]["mention"] if earlier else [], minlength=len(self.index))
        at = np.flatnonzero(held[mentions] < _PLACES_SAMPLED)
        if not len(at):
            return
        lat = numbers_of(lat.gather(at), degrees_of)
        lon = numbers_of(lon.gather(at), degrees_of)
        rows = pl.DataFrame({"mention": mentions[at], "lat": lat, "lon": lon})
        north, east = pl.col("lat").abs(), pl.col("lon").abs()
        rows = pl.concat([*earlier, rows.filter(north <= 180, east <= 180, north + east > 0)])
        self.places[side] = rows.group_by("mention").head(_PLACES_SAMPLED)

    def add_spots(self, mentions: Ints, lat: pl.Series, lon: pl.Series) -> None:
        step = len(mentions) // _ROWS_SAMPLED + 1
        lat, lon = (numbers_of(c.gather_every(step), degrees_of).round(3) for c in (lat, lon))
        rows = pl.DataFrame({"mention": mentions[::step], "lat": lat, "lon": lon})
        rows = rows.filter(pl.col("lat").abs() + pl.col("lon").abs() > 0)
        spots = rows.group_by("mention", "lat", "lon").len()
        often = pl.col("len") >= (pl.col("len").sum().over("mention") / 10).clip(_TELLING_PLACES)
        self.spots.append(spots.filter(often).drop("len"))

    def mentions(self, ends: Sequence[Ints], label: str, log: Log) -> list[Mention]:
        """All the mentions, given what `add` returned for the whole file's starts and ends."""
        ids, names = ([None, *map(text_of, n.cells)] for n in (self.ids, self.names))
        found = [
            Mention(ids[i], None if self.by_square else names[n], count)
            for (i, n), count in zip(self.index, self.counts.tolist(), strict=True)
        ]
        if self.places:
            _set_rows(found, ends)
        places = pl.concat(self.places.values() or [pl.DataFrame(schema=_PLACE)])
        firsts = places.unique("mention", keep="first").sort("mention")
        swapped = are_swapped(label, firsts.select("lat", "lon").rows(), log)
        if swapped:
            places = places.rename({"lat": "lon", "lon": "lat"})
        places = places.filter(pl.col("lat").abs() <= 90).group_by("mention").agg("lat", "lon")
        for at, lat, lon in places.iter_rows():
            found[at].places = list(zip(lat, lon, strict=True))
        for at, lat, lon in pl.concat(self.spots or [pl.DataFrame()]).unique().iter_rows():
            found[at].spots.append((lon, lat) if swapped else (lat, lon))
        if self.by_square:
            _gather_strays(found)
        return found


def _set_rows(mentions: list[Mention], ends: Sequence[Ints]) -> None:
    rows = np.arange(0, len(ends[0]), len(ends[0]) // 100_000 + 1)
    first = np.full(len(mentions), len(ends[0]))
    last = np.zeros(len(mentions), int)
    for end in ends:
        np.minimum.at(first, end[rows], rows)
        np.maximum.at(last, end[rows], rows)
    for mention, *span in zip(mentions, first.tolist(), last.tolist(), strict=True):
        mention.rows = span[0], span[1]


def _gather_strays(mentions: list[Mention]) -> None:
    """Put an id's mentions at its busiest place, but for those steadily at one spot far from it."""
    busiest: dict[str | None, list[Position]] = {}
    for mention in sorted(mentions, key=lambda mention: (not mention.places, -mention.count)):
        usual = busiest.setdefault(mention.id, mention.places)
        if usual is not mention.places:
            steady = max(Counter(mention.places).values(), default=0)
            far = beyond(ELSEWHERE_KM, middle_of(mention.places), middle_of(usual))
            if not far or steady < max(_TELLING_PLACES, len(mention.places) / 2):
                mention.places = usual
