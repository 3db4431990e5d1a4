"""docs/entering.md, run as it is written, but for less training and a smaller suite."""

import re

import pytest
from project.test_docs import DOCS, blocks, succeeds, text_of

# The command, with one task of two seeds in each suite, and no shipped costs.
SHRUNK = """
from pathlib import Path

from bikeshare_env.baselines.suite import references
from bikeshare_env.cli.app import main
from bikeshare_env.tasks import SUITES

references.references_file = lambda suite: Path("nothing ships")
for name in "v2", "v2-validation":
    tasks = {"roads": SUITES[name].tasks["roads"]._replace(seeds=2)}
    SUITES[name] = SUITES[name]._replace(tasks=tasks)
if __name__ == "__main__":
    main()
"""


@pytest.mark.slow
def test_an_empty_folder_becomes_a_latex_table(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    page = text_of(DOCS / "entering.md")
    for code in blocks(page, "python"):
        (tmp_path / code.partition("\n")[0].removeprefix("# ")).write_text(code)
    (tmp_path / "shrunk.py").write_text(SHRUNK)
    commands = "".join(blocks(page, "sh")).replace("500000", "1")
    script = 'bikeshare() { python shrunk.py "$@"; }\n' + commands
    assert succeeds(["sh", "-ec", script], tmp_path).endswith("repeats.\n")
    table = (tmp_path / "table.tex").read_text()
    assert re.search(r"Track scratch.*?\nStation PPO & 3 & -?[\d.]+ \$\\pm\$", table, re.DOTALL)
    assert (tmp_path / "profiles.pdf").read_bytes().startswith(b"%PDF")
