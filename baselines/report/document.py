"""The parts of a report. Each writes itself as HTML and as Markdown, with all text kept as text."""

import re
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from bikeshare_env.files import atomic_write, write_text

_PAGE = """<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>bikeshare-env report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 82rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { border-top: 2px solid; padding-top: 1rem; margin-top: 3rem }
p, figcaption { max-width: 52rem }
.lead { font-size: 20px; background: #f2f7f5; border-left: 4px solid #009e73; padding: .75rem 1rem }
details { overflow-x: auto; margin: .4rem 0 }
summary { cursor: pointer; font-weight: 600 }
table { border-collapse: collapse; margin: .5rem 0 1rem; font-size: 13px;
  font-variant-numeric: tabular-nums }
th, td { padding: .25rem .5rem; text-align: right; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
th { vertical-align: bottom; border-color: #1a1a1a }
th:first-child, td:first-child { text-align: left }
figure { margin: 1.5rem 0 }
figcaption { color: #555; font-size: 14px }
img { width: 56rem; max-width: 100% }
</style>
</head>
<body>
"""


class Heading(NamedTuple):
    level: int
    text: str

    def html(self) -> str:
        return f"<h{self.level}>{escape(self.text)}</h{self.level}>"

    def markdown(self) -> str:
        return f"{'#' * self.level} {_plain(self.text)}"


class Paragraph(NamedTuple):
    """The page sets a `lead` paragraph apart, in large type."""

    text: str
    lead: bool = False

    def html(self) -> str:
        return f"<p{' class=lead' * self.lead}>{escape(self.text)}</p>"

    def markdown(self) -> str:
        return _plain(self.text)


class Table(NamedTuple):
    """The page shows a `folded` table only when its title is clicked."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded: bool = False

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        lines = "\n".join([line("th", self.header), *(line("td", row) for row in self.rows)])
        return (
            f"<details{'' if self.folded else ' open'}><summary>{escape(self.title)}</summary>\n"
            f"<table>\n{lines}\n</table></details>"
        )

    def markdown(self) -> str:
        header, *rows = ([_plain(cell) for cell in row] for row in (self.header, *self.rows))
        rule = ["---"] + ["---:"] * (len(header) - 1)
        lines = (f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
        return f"**{_plain(self.title)}**\n\n" + "\n".join(lines)


class Picture(NamedTuple):
    """`path` is where the PNG is written, from the report's folder. The SVG goes beside it."""

    path: str
    png: bytes
    svg: bytes
    caption: str

    def html(self) -> str:
        source = f"data:image/png;base64,{b64encode(self.png).decode()}"
        caption = self.caption
        return (
            f'<figure><img src="{source}" alt="{escape(caption.partition(".")[0])}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def markdown(self) -> str:
        return f"![{_plain(self.caption.partition('.')[0])}]({self.path})\n\n{_plain(self.caption)}"


Part = Heading | Paragraph | Table | Picture


def as_html(parts: Sequence[Part]) -> str:
    return _PAGE + "\n".join(part.html() for part in parts) + "\n</body>\n</html>\n"


def as_markdown(parts: Sequence[Part]) -> str:
    return "\n\n".join(part.markdown() for part in parts) + "\n"


def write_parts(parts: Sequence[Part], folder: Path) -> list[Path]:
    """Write report.html, report.md and the pictures, and return the pictures' paths."""
    files: dict[Path, bytes] = {}
    for part in parts:
        if isinstance(part, Picture):
            path = folder / part.path
            files |= {path: part.png, path.with_suffix(".svg"): part.svg}
    for path, content in files.items():
        with atomic_write(path) as file:
            file.write(content)
    write_text(folder / "report.md", as_markdown(parts))
    write_text(folder / "report.html", as_html(parts))
    return list(files)


def _plain(text: str) -> str:
    # An underscore inside a word is already plain, and settings' names are full of them.
    marked = re.sub(r"[\\`*\[\]|#~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escape(marked, quote=False)
