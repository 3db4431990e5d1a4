"""Write the docs' result tables and learning curves from what docs/results/ stores.

    python benchmarks/write_docs.py [--check]

A page asks for a table with `<!-- table NAME ARGUMENT... -->` and `<!-- end -->`. The name is
`claims`, a function of studies.py, or `measured` for a table that a script stored ready-made.
With --check, nothing is written, and a stale page fails.
"""

import re
import sys

import claims
import polars as pl
import studies

from bikeshare_env.baselines.report.canvas import as_png, house_style, new_figure
from bikeshare_env.files import atomic_write, write_text

DOCS = studies.RESULTS.parent
TICKS = (30, 100, 300, 1000, 3000)
FIGURE = re.compile(r"[-+\d,. ±]*( s| GB)?")
MARKED = re.compile(r"(<!-- table (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(name, *arguments):
    if name == "claims":
        sweeps = (studies.stored(f"{study}-{arguments[0]}") for study in ("paper", "more-bikes"))
        return claims.markdown(claims.all_checks(*sweeps))
    header, *rows = getattr(studies, name)(*arguments)
    columns = zip(*rows, strict=True)
    rule = ["---:" if all(map(FIGURE.fullmatch, column)) else "---" for column in columns]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def refreshed(text):
    return MARKED.sub(lambda m: f"{m[1]}\n{markdown(*m[2].split())}\n\n{m[3]}", text)


def draw_curves():
    curves = pl.read_csv(studies.RESULTS / "curves-small.csv")
    figure = new_figure("Cost on small's validation seeds, for three training seeds", 4.4)
    agents = curves.partition_by("agent")
    panels = figure.subplots(2, 4, sharey=True).ravel()
    for panel, points in zip(panels, agents, strict=False):
        for run in points.partition_by("seed"):
            panel.plot(run["steps"] / 1000, run["cost"], color="#0072b2", linewidth=1.2)
        panel.set(title=points["agent"][0], yscale="log", xlabel="thousand steps")
        panel.set_yticks(TICKS, map(str, TICKS))
        panel.minorticks_off()
    for panel in panels[len(agents) :]:
        panel.remove()
    with atomic_write(DOCS / "images/curves-small.png") as file:
        file.write(as_png(figure))


def main(check):
    pages = {page: page.read_text() for page in (DOCS.parent / "README.md", *DOCS.rglob("*.md"))}
    stale = {page: new for page, old in pages.items() if (new := refreshed(old)) != old}
    if check:
        names = ", ".join(page.relative_to(DOCS.parent).as_posix() for page in stale)
        sys.exit(f"stale tables in {names}" if stale else 0)
    for page, text in stale.items():
        write_text(page, text)
    with house_style():
        draw_curves()


if __name__ == "__main__":
    main("--check" in sys.argv)
