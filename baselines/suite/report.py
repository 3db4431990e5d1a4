"""A card as a page."""

from pathlib import Path

from matplotlib.figure import Figure

from bikeshare_env.baselines.report.canvas import (
    as_png,
    as_svg,
    colours_for,
    house_style,
    new_figure,
)
from bikeshare_env.baselines.report.document import (
    Heading,
    Paragraph,
    Part,
    Picture,
    Table,
    write_parts,
)
from bikeshare_env.baselines.suite.card import Card
from bikeshare_env.tasks import Suite, Task, suite_named
from bikeshare_env.wording import count, short


def write_card_report(card: Card, folder: Path) -> None:
    suite = suite_named(card.suite)
    parts: list[Part] = [
        Heading(1, f"Suite {card.suite}"),
        Paragraph(card.introduction()),
        Paragraph(
            f"{_episode(suite)} Its cost is the "
            "customers who found no bike or no dock, plus one for each £5 paid out. A seed gives "
            "every policy the same customers. Decision times depend on the machine and its load."
        ),
        *map(Paragraph, card.failures() + card.breaches()),
    ]
    for title, (header, *rows) in {
        "The suite: means over the tasks": card.leaderboard(),
        "Score on each task. Higher is better.": card.task_scores(),
        f"Cost over {suite.yardstick}'s on each task. Lower is better.": card.task_ratios(),
    }.items():
        parts.append(Table(title, header, rows))
    with house_style():
        figure = _scores_by_task(card)
        caption = "Score on each task. Whiskers are 95% intervals."
        parts.append(Picture("figures/scores.png", as_png(figure), as_svg(figure), caption))
    tasks = [[name, _settings(task)] for name, task in suite.tasks.items()]
    parts += [
        Table("The tasks", ["task", "settings"], tasks, folded=True),
        Table(
            "Made with", ["what", "which"], [*(card.versions | card.machine).items()], folded=True
        ),
    ]
    write_parts(parts, folder)


def _episode(suite: Suite) -> str:
    if suite.burn_in:
        return f"An episode counts {count(suite.days, 'day')} after {suite.burn_in} of burn-in."
    return f"An episode is {count(suite.days, 'day')}, and every step counts."


def _settings(task: Task) -> str:
    fixed = [short(f"{key}={value}", 80) for key, value in task.settings.items()]
    return ", ".join(["a new city for each seed"] * task.drawn + fixed)


def _scores_by_task(card: Card) -> Figure:
    ranked, tasks = card.ranked(), list(suite_named(card.suite).tasks)
    figure = new_figure("Score on each task", max(6, len(tasks) * len(ranked) / 13))
    panel, colours = figure.subplots(), colours_for(label for label, _ in ranked)
    for rank, (label, row) in enumerate(ranked):
        points = [
            (score, place + 0.7 * ((rank + 0.5) / len(ranked) - 0.5), interval[1] - score)
            for place, task in enumerate(tasks)
            if (score := row.tasks[task]) is not None and (interval := row.tasks_ci[task])
        ]
        if points:
            x, y, margins = zip(*points, strict=True)
            mark = "D" if label.startswith("*") else "o"
            panel.errorbar(x, y, xerr=margins, fmt=mark, color=colours[label], label=label)
    panel.set_yticks(range(len(tasks)), tasks)
    panel.set(xlabel="% of none's cost saved", ylim=(len(tasks) - 0.5, -0.5))
    panel.grid(axis="y", visible=False)
    for place in range(0, len(tasks), 2):
        panel.axhspan(place - 0.5, place + 0.5, color="#f4f4f4", zorder=0)
    figure.legend(loc="outside right center")
    return figure
