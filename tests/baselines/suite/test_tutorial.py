"""docs/entering.md, run as it is written, but for less training and a smaller suite."""

import re

import pytest
from project.test_docs import DOCS, blocks, on_a_small_suite, text_of


@pytest.mark.slow
def test_an_empty_folder_becomes_a_latex_table(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    page = text_of(DOCS / "entering.md")
    for code in blocks(page, "python"):
        (tmp_path / code.partition("\n")[0].removeprefix("# ")).write_text(code)
    commands = "".join(blocks(page, "sh")).replace("500000", "1")
    assert on_a_small_suite(commands, tmp_path).endswith("repeats.\n")
    table = (tmp_path / "table.tex").read_text()
    assert re.search(r"Track scratch.*?\nStation PPO & 3 & -?[\d.]+ \$\\pm\$", table, re.DOTALL)
    assert (tmp_path / "profiles.pdf").read_bytes().startswith(b"%PDF")
