"""The account that fitting gives of its input."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitReport:
    """What `bikeshare fit` prints. `rows_read` is `trips_used` plus all that were `dropped`.

    Attributes:
        trips_used: trips in the rates, and those held out.
        dropped: reason -> rows, each row under its first fault.
        weekdays, weekend_days: the observed days in the rates, without those held out.
        trips_per_weekday, trips_per_weekend_day: the rates, summed over a day.
        first_day, last_day: the observed days' range, in ISO form, with those held out.
        notes: choices made on the user's behalf.
        warnings: what may make the city differ from the real one.
    """

    rows_read: int
    trips_used: int
    dropped: dict[str, int]
    stations: int
    docks: int
    bikes: int
    weekdays: int
    weekend_days: int
    trips_per_weekday: float
    trips_per_weekend_day: float
    first_day: str
    last_day: str
    held_out_days: int
    held_out_trips: int
    notes: list[str]
    warnings: list[str]
