"""Tables as LaTeX that needs no package. It is all ASCII, so any engine reads it."""

import re
import unicodedata
from collections.abc import Sequence

from bikeshare_env.baselines.suite.comparison.tables import Table

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_COMMANDS = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum"}
_COMMANDS |= {"<": "textless", ">": "textgreater", "|": "textbar", "£": "pounds", "…": "dots"}
_COMMANDS |= {"\N{EN DASH}": "textendash", "\N{EM DASH}": "textemdash", "ß": "ss"}
_COMMANDS |= {"ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L"}
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"\\{name}{{}}" for sign, name in _COMMANDS.items()},
    **{
        unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
        for name in _GREEK.split()
    },
    "±": r"$\pm$",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def as_latex(tables: Sequence[Table], introduction: str, notes: Sequence[str]) -> str:
    """The first caption explains the columns, and has the notes, which no table should lose."""
    captions = [f"{table.title}." for table in tables]
    captions[0] = " ".join([captions[0], introduction, *notes])
    return "\n".join(map(_table, tables, captions))


def escaped(text: str) -> str:
    """`text` as LaTeX sets it. A sign that the standard fonts lack is given by its code point."""
    # Hyphens would join into a dash, and a row's first bracket or star into the line break above.
    return re.sub(r"(?<=-)(?=-)|^(?=[\[*])", "{}", "".join(map(_sign, text)))


def _sign(sign: str) -> str:
    if sign in _SIGNS or sign.isascii():
        return _SIGNS.get(sign, sign)
    parts = unicodedata.normalize("NFD", sign)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"(U+{ord(sign):04X})"


def _table(table: Table, caption: str) -> str:
    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (table.header, *table.rows))
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        r"\renewcommand{\arraystretch}{1.2}",
        rf"\caption{{{escaped(caption)}}}\smallskip",
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
