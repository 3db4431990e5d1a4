"""What a user may say about files that do not speak for themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import available_timezones

from bikeshare_env.data.files.meanings import MEANINGS
from bikeshare_env.errors import InputError, unknown


@dataclass(frozen=True)
class ReadOptions:
    """Overrides, checked when made.

    Attributes:
        columns: meaning -> header, for columns that are not recognised.
        timezone: the IANA zone that UTC times are turned into.
        day_first: the order of dates, for files whose rows allow both.
        encoding: the code page of text that is not Unicode.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    day_first: bool | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for meaning in self.columns:
            if meaning not in MEANINGS:
                raise InputError(f"--column takes MEANING=HEADER: {_unknown_meaning(meaning)}")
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


def _unknown_meaning(meaning: str) -> str:
    return unknown("meaning", meaning, MEANINGS)
