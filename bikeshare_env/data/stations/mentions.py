"""The distinct ways in which a trip file refers to stations, numbered as they are met."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.cells import numbers_of, text_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.stations.positions import (
    ELSEWHERE_KM,
    Position,
    are_swapped,
    beyond,
    degrees_of,
    middle_of,
)

_MOST_PAIRS_IN_A_TABLE = 30_000_000
_PLACES_SAMPLED = 50  # For each mention, at each end of the trip.
TELLING_PLACES = 3  # Fewer may all be bad fixes of a bike's GPS.


@dataclass
class Mention:
    """An id, a name or both, with how many trip ends use it and a sample of where they put it."""

    id: str | None
    name: str | None
    count: int = 0
    places: list[Position] = field(default_factory=list)

    @cached_property
    def position(self) -> Position | None:
        return middle_of(self.places)


class Numbering:
    """Numbers the distinct cells of a column from 1, batch by batch. Empty cells are 0."""

    def __init__(self) -> None:
        self.cells = pl.Series(dtype=pl.String)

    def __call__(self, cells: pl.Series) -> Ints:
        cells = cells.cast(pl.String)
        codes = cells.cast(pl.Enum(self.cells), strict=False)
        if codes.null_count() > cells.null_count():
            new = cells.filter(codes.is_null()).drop_nulls().unique(maintain_order=True)
            self.cells = pl.concat([self.cells, new], rechunk=True)
            codes = cells.cast(pl.Enum(self.cells))
        return (codes.to_physical().cast(pl.Int32) + 1).fill_null(0).to_numpy()


class MentionCounter:
    """Turns a file's station columns into indices into a short list of mentions.

    Where a file has positions but no names, each square kilometre counts as a name, so that an id
    used at two places makes two mentions.
    """

    def __init__(self, columns: Collection[str]) -> None:
        self.by_square = not {"start_name", "end_name"} & set(columns)
        self.ids, self.names = Numbering(), Numbering()
        self.index: dict[tuple[int, int], int] = {}
        self.counts = np.zeros(0, np.int64)
        self.places: dict[str, pl.DataFrame] = {}

    def add(self, batch: pl.DataFrame, side: str) -> Ints:
        """(n,) the mention at the `side` ("start" or "end") of each row."""
        ids, names = (
            number(batch[column]) if column in batch.columns else np.zeros(len(batch), np.int32)
            for number, column in ((self.ids, f"{side}_station"), (self.names, f"{side}_name"))
        )
        placed = {f"{side}_lat", f"{side}_lon"} <= set(batch.columns)
        if placed and self.by_square:
            lat, lon = (numbers_of(batch[f"{side}_{axis}"], degrees_of) for axis in ("lat", "lon"))
            square = ((lat * 100).floor() * 100_000 + (lon * 100).floor()).cast(
                pl.Int64, strict=False
            )
            squares = square.unique(maintain_order=True)
            numbers = pl.Series(self.names(squares))
            names = square.replace_strict(squares, numbers).to_numpy()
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
            self.add_places(side, mentions, batch[f"{side}_lat"], batch[f"{side}_lon"])
        return mentions

    def number(self, pairs: Ints, width: int) -> Ints:
        index = self.index
        numbers = [index.setdefault(divmod(pair, width), len(index)) for pair in pairs.tolist()]
        return np.array(numbers, np.int32)

    def add_places(self, side: str, mentions: Ints, lat: pl.Series, lon: pl.Series) -> None:
        earlier = [self.places[side]] if side in self.places else []
        held = np.bincount(earlier[0]["mention"] if earlier else [], minlength=len(self.index))
        at = np.flatnonzero(held[mentions] < _PLACES_SAMPLED)
        lat, lon = numbers_of(lat.gather(at), degrees_of), numbers_of(lon.gather(at), degrees_of)
        rows = pl.DataFrame({"mention": mentions[at], "lat": lat, "lon": lon})
        north, east = pl.col("lat").abs(), pl.col("lon").abs()
        rows = pl.concat([*earlier, rows.filter(north <= 180, east <= 180, north + east > 0)])
        self.places[side] = rows.group_by("mention").head(_PLACES_SAMPLED)

    def mentions(self, label: str, log: Log) -> list[Mention]:
        ids, names = ([None, *map(text_of, n.cells)] for n in (self.ids, self.names))
        found = [
            Mention(ids[i], None if self.by_square else names[n], count)
            for (i, n), count in zip(self.index, self.counts.tolist(), strict=True)
        ]
        for places in self.places.values():
            for at, lat, lon in places.group_by("mention").agg("lat", "lon").iter_rows():
                found[at].places += zip(lat, lon, strict=True)
        swapped = are_swapped(label, [m.places[0] for m in found if m.places], log)
        for mention in found:
            turned = [place[::-1] for place in mention.places] if swapped else mention.places
            mention.places = [place for place in turned if abs(place[0]) <= 90]
        if self.by_square:
            _gather_strays(found)
        return found


def _gather_strays(mentions: list[Mention]) -> None:
    """Put an id's mentions at its busiest place, but for those steadily at one spot far from it."""
    busiest: dict[str | None, list[Position]] = {}
    for mention in sorted(mentions, key=lambda mention: (not mention.places, -mention.count)):
        usual = busiest.setdefault(mention.id, mention.places)
        if usual is not mention.places:
            steady = max(Counter(mention.places).values(), default=0)
            far = beyond(ELSEWHERE_KM, middle_of(mention.places), middle_of(usual))
            if not far or steady < max(TELLING_PLACES, len(mention.places) / 2):
                mention.places = usual
