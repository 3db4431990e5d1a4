"""Units as headers, cells and `--unit` spell them, and how each becomes °C, mm or km/h."""

import re
import unicodedata
from dataclasses import dataclass

from bikeshare_env.errors import InputError

# For each unit, its spellings in lower case without punctuation, and its scale and shift.
UNITS: dict[str, dict[str, tuple[str, float, float]]] = {
    "temperature": {
        "°C": ("c|celsius|centigrade", 1, 0),
        "°F": ("f|fahrenheit", 5 / 9, -160 / 9),
        "kelvin": ("k|kelvin", 1, -273.15),
    },
    "rain": {
        "mm": ("mm|millimet(?:er|re)s?|lm2|kgm2", 1, 0),
        "cm": ("cm", 10, 0),
        "inches": ("in|inch|inches", 25.4, 0),
        "m": ("m|met(?:er|re)s?", 1000, 0),
    },
    "wind": {
        "km/h": ("kmp?hr?1?|kph", 1, 0),
        "m/s": ("mp?s(?:ec)?1?", 3.6, 0),
        "mph": ("mph|mih", 1.609, 0),
        "knots": ("kn|kts?|knots?", 1.852, 0),
    },
    "time": {"UTC": ("utc|gmt", 1, 0), "local": ("local", 1, 0)},
}
_TENTHS = "01|tenths?(?:of)?"
_DEGREES = "deg(?:rees?)?"
_AN_HOUR = "(?:per)?(?:h|hr|hour)"
_SPELLINGS = "|".join(each for units in UNITS.values() for each, _, _ in units.values())
ANY_UNIT = f"(?:{_TENTHS})?(?:{_DEGREES})?(?:(?:{_SPELLINGS})(?:{_AN_HOUR})?)?"
# Where a unit may begin: after punctuation or a number, at a capital, or glued to a usual word.
_STARTS = re.compile(
    r"^|(?<=[\W_\d])|(?<=[a-z])(?=[A-Z])|(?i:(?<=temp)|(?<=rain)|(?<=precip)|(?<=speed)|(?<=wind))"
)


@dataclass(frozen=True)
class Unit:
    """A unit of UNITS, or `tenths` of it. Rain `an_hour` is a rate, or the hour's so far."""

    measure: str
    name: str
    tenths: bool = False
    an_hour: bool = False

    def __str__(self) -> str:
        return f"{'tenths of ' * self.tenths}{self.name}{' an hour' * self.an_hour}"

    @property
    def scale(self) -> float:
        return UNITS[self.measure][self.name][1] / (10 if self.tenths else 1)

    @property
    def shift(self) -> float:
        return UNITS[self.measure][self.name][2]


def unit_spelt(measure: str, text: str) -> Unit | None:
    """The unit that is the whole of a text, such as `0.1 m/s` or `in/h`."""
    text = re.sub(r"[\W_º]", "", unicodedata.normalize("NFKC", text.replace("º", ""))).casefold()
    rate = f"({_AN_HOUR})?" if measure == "rain" else "()"
    for name, (spellings, _, _) in UNITS[measure].items():
        if found := re.fullmatch(f"({_TENTHS})?(?:{_DEGREES})?(?:{spellings}){rate}", text):
            return Unit(measure, name, bool(found[1]), bool(found[2]))
    return None


def unit_ending(measure: str, text: str) -> Unit | None:
    """The unit in which a header ends."""
    text = text[-60:]
    units = (unit_spelt(measure, text[start.start() :]) for start in _STARTS.finditer(text))
    return next(filter(None, units), None)


def given_unit(meaning: str, text: str) -> Unit:
    """What `--unit MEANING=UNIT` says."""
    measure = meaning.removeprefix("weather_")
    if measure not in UNITS:
        meanings = ", ".join(f"weather_{measure}" for measure in UNITS)
        raise InputError(f"--unit takes MEANING=UNIT for one of {meanings}, not {meaning!r}")
    if unit := unit_spelt(measure, str(text)):
        return unit
    raise InputError(f"--unit {meaning} takes one of {', '.join(UNITS[measure])}, not {text!r}")
