"""What happened to the input, kept so that nothing happens in silence."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bikeshare_env.wording import short


@dataclass
class Log:
    """Rows dropped by reason, choices made for the user, and what may make the city wrong.

    `hints` are told only if a file turns out to have no usable trips, which they may explain.
    """

    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def drop(self, reason: str, rows: int) -> None:
        if rows:
            self.dropped[reason] += int(rows)


def some(items: Iterable[object], most: int = 5, width: int = 80) -> str:
    """List the first few items. They come from users' files, so they are cut and made printable."""
    texts = [
        "".join(c if c.isprintable() else " " for c in short(str(item), width)) for item in items
    ]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")
