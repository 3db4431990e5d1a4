import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from project.test_public_names import modules

from bikeshare_env import __version__

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # Starting workers takes longer than the work.


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def links(page):
    """The file and the anchor of each link within the repository."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        yield (page.parent / target).resolve() if target else page, anchor


def succeeds(command, folder):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(command, cwd=folder, env=os.environ | path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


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


def on_a_small_suite(commands, folder):
    (folder / "shrunk.py").write_text(SHRUNK)
    return succeeds(["sh", "-ec", 'bikeshare() { python shrunk.py "$@"; }\n' + commands], folder)


TUTORIALS = DOCS / "agents.md", DOCS / "entering.md"  # All of their Python is run by commands.
SCRIPTS = [p for p in PAGES if blocks(text_of(p), "python") and p not in TUTORIALS]


@pytest.mark.parametrize("page", SCRIPTS, ids=name_of)
def test_a_pages_examples_run_as_a_script(page, tmp_path, monkeypatch):
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks(text_of(page), "python")), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("evaluating.md", "Difference from none"),
        ("suite.md", "repeats."),
        ("agents.md", "trained:agent"),
        ("fleet.md", "the cheapest mix"),
    ],
)
def test_a_tutorial_runs_as_it_is_written(name, ending, tmp_path):
    first, tutorial = (text_of(DOCS / page).split("\n## ")[1] for page in ("evaluating.md", name))
    for code in blocks(first + tutorial, "python"):  # The others may use the first one's policy.
        (tmp_path / code.partition("\n")[0].removeprefix("# ")).write_text(code)
    assert ending in on_a_small_suite("".join(blocks(tutorial, "sh")), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_named_files_exist(page):
    for linked, anchor in links(page):
        assert linked.exists(), linked
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    folders = "bikeshare_env|policies|baselines|levers|train|configs|benchmarks|tests|docs"
    for path in re.findall(rf"[` ]((?:{folders})/[\w/-]*(?:\.py|\.toml|/(?=`)))", text_of(page)):
        assert (ROOT / path).exists(), path


def test_the_pages_that_the_source_names_exist():
    code = "bikeshare_env", "policies", "baselines", "levers", "train", "configs"
    folders = *code, "benchmarks", "examples"
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert "docs/suite.md" in named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_or_the_index_of_studies_lists_every_page():
    indexes = ROOT / "README.md", DOCS / "studies/index.md"
    listed = {linked for index in indexes for linked, _ in links(index)}
    assert set(PAGES[1:]) - listed == {DOCS / "index.md"}  # That is the site's own home page.


def test_the_citation_and_the_changelog_are_of_this_release():
    assert yaml.safe_load(text_of(ROOT / "CITATION.cff"))["version"] == __version__
    assert re.findall(r"^## (\S+)", text_of(ROOT / "CHANGELOG.md"), re.MULTILINE)[0] == __version__


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    succeeds([sys.executable, "-m", "mkdocs", "build", "--site-dir", folder], ROOT)
    return folder


@pytest.mark.slow
def test_the_reference_has_every_public_name(site):
    public = [(m.__name__, name) for m in modules() for name in getattr(m, "__all__", ())]
    assert ("bikeshare_env.policies", "as_policy") in public
    pages = {module: text_of(site / f"reference/{module}.html") for module, _ in public}
    assert [(m, name) for m, name in public if f'id="{m}.{name}"' not in pages[m]] == []


@pytest.mark.slow
def test_the_site_loads_nothing_from_another_host(site):
    loads = r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="([^"]*)"'
    addresses = {one for page in site.rglob("*.html") for one in re.findall(loads, text_of(page))}
    assert "images/day.gif" in addresses
    assert [address for address in addresses if "//" in address] == []
