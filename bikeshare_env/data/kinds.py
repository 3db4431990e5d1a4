"""The kinds of bike, and operators' words for them. To teach a new model, add its name here."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from bikeshare_env.data.log import some

CLASSIC, ELECTRIC = 0, 1
UNTOLD = -1
NO_BIKE = -2  # A scooter or the like

Types = Mapping[str, int]  # The kind of each id in a GBFS `vehicle_types`

_BIKE = "(bi(ke|cycle|ci|cicleta)|cycle|velo|(fahr)?rad|fiets|sykkel)s?"
_POWERED = r"el(e[ck]tr|etr|ettr)\w*|elec"
# The first that matches a whole word of a cell holds.
_WORDS = (
    (NO_BIKE, r"\w*scoot\w*|e?mopeds?|cars?|trottinettes?|patinetes?|e?roller"),
    (CLASSIC, f"(non?|not|un) ?({_POWERED}|e ?bikes?|assist\\w*)"),
    (ELECTRIC, f"{_POWERED}|(e|el|pbsce) ?({_BIKE}|fit|cargo)|pedelecs?|vae|boost|cosmo|astro"),
    (
        CLASSIC,
        r"(classi[cq]|klassi|clasic|mec+h?[ae]ni|conven[ct]ional|muscula|muscola)\w*|meca|mech"
        f"|docked|standard|regular|normal|manual|pedal$|human|acoustic|iconic|fit|smart|^{_BIKE}$",
    ),
)


def kind_of(name: object, types: Types | None = None) -> int:
    """What a word such as `classic_bike`, `EFIT G5` or `Eléctrica` says of a vehicle."""
    text = str(name).strip()[:200]
    return types[text] if types and text in types else _kind_said(text)


@lru_cache(maxsize=4096)
def _kind_said(text: str) -> int:
    letters = "".join(filter(str.isascii, unicodedata.normalize("NFKD", text)))
    words = " ".join(re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", letters)).casefold()
    return next((kind for kind, said in _WORDS if re.search(rf"\b({said})\b", words)), UNTOLD)


def name_strangers(
    where: str, names: Iterable[object], types: Types, say: Callable[[str], None]
) -> None:
    """Tell which of these types are neither kind of bike."""
    kinds = {name: kind_of(name, types) for name in sorted(set(map(str, names)))}
    if others := [name for name in kinds if kinds[name] == NO_BIKE]:
        say(f"{where} has vehicles that are no bikes, yet count among them: {some(others)}")
    if unknown := [name for name in kinds if kinds[name] == UNTOLD]:
        say(
            f"{where} has types of bike that are not known, so their kind was not used: "
            f"{some(unknown)}. Write electric or classic there, or give the feed's "
            "vehicle_types.json with --stations"
        )
