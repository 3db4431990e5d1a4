"""Small helps in wording messages, labels and tables."""

import sys
from collections.abc import Iterable, Sequence

_SPELT_OUT = {"£": "GBP", "±": "+/-", "…": "..."}


def count(number: int, noun: str) -> str:
    """As in "1 truck" and "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def short(text: str, width: int = 45) -> str:
    """`text` on one line, with its middle cut out if it is too long."""
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[-(width // 2) :]}"


def visible(text: str) -> str:
    """`text` with its control characters escaped, so that a file cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def printable(text: str) -> str:
    """`text`, with whatever standard output cannot encode spelt out or escaped."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for sign, spelling in _SPELT_OUT.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def with_notes(cause: str, error: BaseException) -> str:
    """One message of a cause and the notes that were added to its error."""
    notes = getattr(error, "__notes__", ())
    return " ".join([cause.rstrip(".") + ".", *notes]) if notes else cause


def warning_line(message: Warning | str, *origin: object, **more: object) -> str:
    """For `warnings.formatwarning`, where the line of source that warned would help nobody."""
    return f"warning: {message}\n"


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Printable columns, the first set to the left and the others to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in lines
    )
