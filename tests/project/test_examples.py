import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_short_and_ends_in_a_table(example, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert len(example.read_text().splitlines()) <= 65
    run = subprocess.run([sys.executable, example, "--quick"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    assert b"Difference from none" in run.stdout


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_imports_only_public_names(example):
    public = json.loads(Path(__file__).with_name("public_names.json").read_text())["python"]
    imported = {
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse(example.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bikeshare_env")
        for alias in node.names
    }
    assert imported
    assert imported - set(public) == set()
