"""The leaderboard, and the report's other tables."""

import polars as pl

from bikeshare_env.baselines.evaluation.metrics import METRICS, shown_metrics
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.report.document import Table
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.wording import count

_MOST_COLUMNS = 8


def leaderboard(trucks: int, ranked: list[Variant], folded: bool, currency: str = "£") -> Table:
    wanted = shown_metrics(ranked[0].episodes.row(0, named=True))
    shown = {name: look for name, look in wanted.items() if all(v.has(name) for v in ranked)}
    header = [
        "policy",
        "seeds",
        *(metric.title.replace("£", currency) for metric in shown.values()),
    ]
    header += ["cost less the leader's", "service level less the leader's", "ms a decision"]
    rows = []
    for variant in ranked:
        row = [variant.policy, str(len(variant.episodes))]
        row += [f"{variant.estimate(name):{metric.spec}}" for name, metric in shown.items()]
        for metric in ("cost", "service_level"):
            gap = None if variant is ranked[0] else variant.difference(ranked[0], metric)
            row.append("" if gap is None else f"{gap:+{METRICS[metric].spec}}")
        rows.append([*row, f"{estimate(1000 * variant.episodes['decision_seconds']):,.3f}"])
    return Table(f"With {count(trucks, 'truck')}", header, rows, folded)


def overviews(situations: list[Situation]) -> list[Table]:
    """Situations side by side, when there are several and their variants fit across a page."""
    labels = list(dict.fromkeys(v.label for one in situations for v in one.distinct()))
    if len(situations) < 2 or len(labels) > _MOST_COLUMNS:
        return []
    tables = []
    for metric in ("service_level", "cost"):
        title = METRICS[metric].title
        spec = METRICS[metric].spec
        rows = []
        for one in situations:
            means = {v.label: f"{v.estimate(metric):{spec}}" for v in one.distinct()}
            rows.append([one.title, *(means.get(label, "") for label in labels)])
        tables.append(
            Table(f"{title.capitalize()} in each situation", ["situation", *labels], rows)
        )
    return tables


def unfinished(table: pl.DataFrame) -> Table:
    reason = pl.col("error").first().fill_null("")
    groups = table.group_by("policy", "status", maintain_order=True).agg(pl.len(), reason)
    rows = [[str(cell) for cell in row] for row in groups.iter_rows()]
    return Table("Episodes without a result", ["policy", "status", "episodes", "first error"], rows)
