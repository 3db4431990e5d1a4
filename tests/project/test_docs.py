import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def succeeds(command, folder):
    added = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    added["LOKY_MAX_CPU_COUNT"] = "1"  # Starting workers would take longer than the work.
    run = subprocess.run(
        command, cwd=folder, env=os.environ | added, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


# All of the Python in agents.md is its tutorial.
SCRIPTS = [p for p in PAGES if blocks(p.read_text(), "python") and p.name != "agents.md"]


@pytest.mark.parametrize("page", SCRIPTS, ids=lambda page: page.name)
def test_a_pages_examples_run_as_a_script(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(blocks(page.read_text(), "python")))
    succeeds([sys.executable, "example.py"], tmp_path)


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("evaluating.md", "Difference from none"),
        ("suite.md", "repeats."),
        ("agents.md", "mine:agent"),
        ("fleet.md", "the cheapest mix"),
    ],
)
def test_a_tutorial_runs_as_it_is_written(name, ending, tmp_path):
    tutorial = (ROOT / "docs" / name).read_text().split("\n## ")[1]
    for code in blocks(tutorial, "python"):
        (tmp_path / code.partition("\n")[0].removeprefix("# ")).write_text(code)
    assert ending in succeeds(["sh", "-ec", "".join(blocks(tutorial, "sh"))], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    folders = "bikeshare_env|policies|baselines|train|configs|benchmarks|tests"
    for path in re.findall(rf"[` ]((?:{folders})/[\w/-]+\.(?:py|toml))", text):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_result_tables_follow_from_the_stored_episodes():
    command = [sys.executable, ROOT / "benchmarks/write_docs.py", "--check"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
