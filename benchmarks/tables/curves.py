"""The picture of the agents' learning curves on `small`."""

from bikeshare_env.baselines.report.canvas import as_png, house_style, new_figure

from . import figures

COST_TICKS = (30, 100, 300, 1000, 3000)


def learning_curves() -> bytes:
    """A PNG with a panel for each agent, and in it a line for each training seed."""
    agents = figures.read("curves-small").partition_by("agent")
    with house_style():
        figure = new_figure("Cost on small's validation seeds, for three training seeds", 4.4)
        panels = figure.subplots(2, 4, sharey=True).ravel()
        for panel, points in zip(panels, agents, strict=False):
            for run in points.partition_by("seed"):
                panel.plot(run["steps"] / 1000, run["cost"], color="#0072b2", linewidth=1.2)
            panel.set(title=points["agent"][0], yscale="log", xlabel="thousand steps")
            panel.set_yticks(COST_TICKS, map(str, COST_TICKS))
            panel.minorticks_off()
        for panel in panels[len(agents) :]:
            panel.remove()
        return as_png(figure)
