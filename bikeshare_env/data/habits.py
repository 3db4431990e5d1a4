"""Operators' habits, for the few things that a file's rows may leave open."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Habit(NamedTuple):
    operator: str
    headers: str  # The headers that mark its files, in lower case, run together or joined by _.
    day_first: bool | None
    timezone: str | None = None


_LONDON = "Europe/London"
_TORONTO = "America/Toronto"
HABITS = (
    Habit("TfL", "startdate enddate startstation_id endstation_id", True, _LONDON),
    Habit("TfL", "rentalid startdate enddate startstationname", True, _LONDON),
    Habit("TfL", "startstationnumber bikemodel totaldurationms", True, _LONDON),
    Habit("Ecobici", "generousuario bici", True, "America/Mexico_City"),
    Habit("Capital Bikeshare", "startstationnumber membertype", False, "America/New_York"),
    Habit("Hubway", "startstationnumber bikenumber zipcode", False, "America/New_York"),
    Habit("Citi Bike and Bluebikes", "tripduration starttime stoptime startstationid", False),
    Habit("Divvy", "tripid tripduration fromstationid bikeid", False, "America/Chicago"),
    Habit("Divvy", "rentaldetailsrentalid", False, "America/Chicago"),
    Habit("Lyft", "rideid rideabletype startedat", False),
    Habit("LA Metro and Indego", "triproutecategory passholdertype", False),
    Habit("Bike Share Toronto", "tripid tripduration starttime endtime usertype", False, _TORONTO),
    Habit("BIXI", "startstationarrondissement starttimems", None, _TORONTO),
)

# Places that appear in trip files but are not open to customers.
DEPOTS = re.compile(
    r"LBS-WH-TEST|WATSON TESTING|(Mechanical|Electrical) Workshop|NYCBS Depot", re.I
)


def habit_of(header: Iterable[str]) -> Habit | None:
    spelt = {"_".join(re.findall(r"[a-z]+", text.casefold())) for text in header}
    names = spelt | {name.replace("_", "") for name in spelt}
    return next((habit for habit in HABITS if names.issuperset(habit.headers.split())), None)
