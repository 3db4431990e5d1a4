"""Write the docs' tables and learning curves, from docs/results/ and the source's declarations.

    python benchmarks/write_docs.py [PAGE...] [--check]

A page asks for a table with a line `<!-- table NAME ARGUMENT... -->` and a line `<!-- end -->`.
The names are those in TABLES. With no pages given, it takes README.md and all under docs/.
"""

import argparse
import os
import re
import sys
from pathlib import Path

import claims
from tables import curves, declared, episodes
from tables.measured import measured

from bikeshare_env.files import atomic_write, write_text

ROOT = Path(__file__).parents[1]
MARKER = re.compile(r"^<!-- table (.*?) -->$", re.MULTILINE)
MARKED = re.compile(rf"{MARKER.pattern}(?s:(.*?))^<!-- end -->", re.MULTILINE)
FIGURE = re.compile(r"[-+\d,. ±]*( s| GB)?")
TABLES = {table.__name__: table for table in (measured, *episodes.TABLES, *declared.TABLES)}


def all_pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def claims_table(city: str) -> str:
    paper = episodes.stored(f"paper-{city}")
    more_bikes = episodes.stored(f"more-bikes-{city}")
    return claims.markdown(claims.all_checks(paper, more_bikes))


def markdown(name: str, *arguments: str) -> str:
    """A table, with its columns of figures set to the right."""
    if name == "claims":
        return claims_table(*arguments)
    if name not in TABLES:
        raise ValueError(f"there is no table {name}: choose from claims, {', '.join(TABLES)}")
    header, *rows = TABLES[name](*arguments)
    columns = zip(*rows, strict=True)
    rule = ["---:" if all(map(FIGURE.fullmatch, column)) else "---" for column in columns]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def refreshed(text: str) -> str:
    """A page's text, with each of its tables written afresh."""
    # Without this, all the prose up to the next table's end would be overwritten.
    if len(MARKER.findall(text)) != len(MARKED.findall(text)):
        raise ValueError("a table has no <!-- end -->")

    def rewritten(match: re.Match) -> str:
        marker = match[1]
        return f"<!-- table {marker} -->\n\n{markdown(*marker.split())}\n\n<!-- end -->"

    return MARKED.sub(rewritten, text)


def stale_pages(pages: list[Path]) -> dict[Path, str]:
    """The new text of each page that would change."""
    stale = {}
    for page in pages:
        old = page.read_text(encoding="utf-8")
        try:
            new = refreshed(old)
        except Exception as error:
            error.add_note(f"in {page}")
            raise
        if new != old:
            stale[page] = new
    return stale


def main(words: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Write the docs' tables and learning curves.")
    parser.add_argument("pages", nargs="*", type=Path, help="write these alone")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if stale")
    given = parser.parse_args(words)
    stale = stale_pages(given.pages or all_pages())
    if given.check:
        if stale:
            sys.exit(f"stale tables in {', '.join(map(os.path.relpath, stale))}")
        return
    for page, text in stale.items():
        write_text(page, text)
    if not given.pages:
        with atomic_write(ROOT / "docs/images/curves-small.png") as file:
            file.write(curves.learning_curves())


if __name__ == "__main__":
    main(sys.argv[1:])
