"""What a user may say about files that do not speak for themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from zoneinfo import available_timezones

from bikeshare_env.data.files.meanings import MEANINGS
from bikeshare_env.data.files.series import SERIES
from bikeshare_env.data.kinds import Types
from bikeshare_env.data.units import Unit, given_unit
from bikeshare_env.errors import InputError, unknown

_MEANINGS = MEANINGS | SERIES["status"] | SERIES["weather"]


@dataclass(frozen=True)
class ReadOptions:
    """Overrides, checked when made.

    Attributes:
        columns: meaning -> header, for columns that are not recognised.
        timezone: the IANA zone that UTC times are turned into.
        day_first: the order of dates, for files whose rows allow both.
        encoding: the code page of text that is not Unicode.
        series: "status" or "weather" to read tables as that, in place of trips and stations.
        units: meaning -> unit, for weather whose headers do not say.
        types: the kind of each vehicle type, as the feed's own list of them has it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    series: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    types: Types = field(default_factory=dict)

    def __post_init__(self) -> None:
        for meaning in self.columns:
            if meaning not in _MEANINGS:
                mistake = unknown("meaning", meaning, _MEANINGS)
                raise InputError(f"--column takes MEANING=HEADER: {mistake}")
        for meaning, unit in self.units.items():
            given_unit(meaning, unit)
        if self.timezone is not None:
            zones = {zone.casefold(): zone for zone in available_timezones()}
            if self.timezone.casefold() not in zones:
                raise InputError(
                    f"unknown --timezone {self.timezone!r}; give an IANA name such as Europe/London"
                )
            vars(self)["timezone"] = zones[self.timezone.casefold()]
        if self.encoding is not None:
            try:
                "text".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise InputError(f"unknown --encoding {self.encoding!r}") from None

    def unit(self, measure: str) -> Unit | None:
        units = (given_unit(meaning, unit) for meaning, unit in self.units.items())
        return next((unit for unit in units if unit.measure == measure), None)

    def with_types(self, types: Types) -> "ReadOptions":
        return replace(self, types={**types, **self.types})

    def for_files(self, series: str | None) -> "ReadOptions":
        """The options for one kind of series, or for trips and stations."""
        own = SERIES[series] if series else MEANINGS
        columns = {meaning: header for meaning, header in self.columns.items() if meaning in own}
        return replace(self, columns=columns, series=series)
