"""A sweep's results as a page, figures and Markdown tables. See docs/sweeps.md."""

from bikeshare_env.baselines.report.build import write_report

__all__ = ["write_report"]
