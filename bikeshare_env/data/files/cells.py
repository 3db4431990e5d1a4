"""Single cells: text, numbers and the keys by which stations are compared."""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

import polars as pl

from bikeshare_env.data.files.meanings import POINT
from bikeshare_env.data.files.words import plain

_EMPTY = frozenset(["", "null", "\\n", "na", "n/a", "#n/a", "nan", "none", "-", "<na>"])
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_TIDY = re.compile(r"[0-9A-Za-z][!-~]*(?: [!-~]+)*")
_THOUSANDS_DOT = re.compile(r"(?<=\d)\.(?=\d{3}[.,])")
_PLAIN_NUMBER = re.compile(r"-?\d{1,18}(\.\d*)?")
_NUMBER = re.compile(r"\d{1,18}(\.\d{0,18}(e[+-]?\d\d?)?|e[+-]\d\d?)?")
# What keeps a spreadsheet from changing a cell: '007', '007 and ="007".
_GUARDED = re.compile(r"""'(.*)'|'(\d.*)|="(.*)"|=(\d+)""")
_RELOCATED = re.compile(r"(?<=^\d{6})(444|-\d)$|(?<=\d)_?old\d*$")
_OPEN = (
    "open|opn|(in|en)?service|active?|activ[ao]|aktiv|online|operative|operation(al|nelle)"
    "|operating|working|available|installed|renting|ouverte?|abiert[ao]|geoffnet|(in)?betrieb"
)
_SHUT = re.compile(
    f"^(not?|non|un|in|out(of)?|hors|ausser|de)({_OPEN})(?<!^inservice)(?<!^inbetrieb)|clos|^cls$"
    "|shut|^(b?locked|off|down|fermee?)$|offline|maint|repair|outoforder|disabled|suspended|planned"
    "|removed|endoflife|decommission|comingsoon|cerrad|fueradeservicio|geschlossen|chius|gesloten"
)


def text_of(cell: object) -> str | None:
    """A cell without stray spaces or quotes, or None if it stands for nothing."""
    if cell is None:
        return None
    text = str(cell)
    if _TIDY.fullmatch(text):  # Most are, and need none of the rest.
        return None if text.casefold() in _EMPTY else text
    text = " ".join(_INVISIBLE.sub("", text).split())
    if guarded := _GUARDED.fullmatch(text):
        text = guarded.expand(r"\1\2\3\4").strip()
    return None if text.casefold() in _EMPTY else unicodedata.normalize("NFC", text)


def number_of(cell: object) -> float | None:
    """A finite number, with a decimal point or comma and any usual sign for minus, or None."""
    if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):  # Most are, and need no tidying.
        return float(cell)
    if not (text := text_of(cell)):
        return None
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", text)
    if text.rfind(",") > text.rfind("."):  # Where both marks appear, the last is the decimal one.
        text = _THOUSANDS_DOT.sub("", text).replace(",", ".")
    try:
        number = float(text.replace(" ", "").replace(",", ""))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def flag_of(cell: object) -> bool | None:
    """Yes or no, in any usual spelling, or None."""
    text = plain((text_of(cell) or "").removesuffix(".0"))
    if text in ("1", "true", "t", "yes", "y", "oui", "si", "ja", "wahr", "vrai"):
        return True
    return (
        False if text in ("0", "false", "f", "no", "n", "non", "nein", "falsch", "faux") else None
    )


def state_of(cell: object) -> bool | None:
    """Whether a word such as `IN_SERVICE` or `Closed` says that a station is open, or None."""
    text = plain(text_of(cell) or "")
    if _SHUT.search(text):
        return False
    return True if re.fullmatch(_OPEN, text) else None


def column_or_nulls(rows: pl.DataFrame, name: str) -> pl.Series:
    return rows.get_column(name, default=pl.repeat(None, len(rows), dtype=pl.String, eager=True))


def numbers_of(cells: pl.Series, read: Callable[[object], float | None] = number_of) -> pl.Series:
    """`read` for a column. Only the distinct cells that polars cannot read go to Python."""
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        odd = cells.filter(numbers.is_null()).drop_nulls().unique()
        known = pl.Series([read(cell) for cell in odd], dtype=pl.Float64)
        numbers = numbers.fill_null(cells.replace_strict(odd, known, default=None))
    return numbers.fill_nan(None)


def split_points(cells: pl.Series, header: str) -> tuple[pl.Series, pl.Series]:
    """The latitudes and longitudes, as text, in a column that holds both."""
    cells = cells.cast(pl.String)
    first, second = cells.str.extract_groups(POINT).struct.unnest()
    example = next(iter(cells.filter(first.is_not_null()).head(1)), "")
    return (second, first) if _longitude_first(example, header) else (first, second)


def _longitude_first(example: str, header: str) -> bool:
    """People put the latitude first, but maps' formats do not: POINT (x y), c(x, y) and GeoJSON."""
    keys = f"{example if ':' in example else ''} {header}".casefold()
    if named := re.search(r"(?:\b|_)(lat|lon|lng)", keys):
        return named[1] != "lat"
    geojson = "[" in example and re.search("coordinates|geom", keys)
    return bool(geojson or re.search(r"(?i)point ?z? ?\(|^c\(", example))


@lru_cache(maxsize=1 << 15)
def id_key(text: str) -> str:
    """What is left of an id once spreadsheets have had it: `007037.0` and `7037` share a key."""
    text = unicodedata.normalize("NFKC", text).casefold().removeprefix("bikepoints_")
    text = _RELOCATED.sub("", text).replace(",", ".")
    return f"{Decimal(text).normalize():f}" if _NUMBER.fullmatch(text) else text


@lru_cache(maxsize=1 << 15)
def name_key(text: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return plain(re.sub(r"_old\d*$", "", text, flags=re.I)) or text
