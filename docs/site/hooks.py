"""MkDocs hooks that add the pages which are not in docs/: the API, examples and changelog."""

import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
INSTALLED = TemporaryDirectory()
GENERATED: dict[str, str] = {}


@event_priority(50)  # Before mkdocstrings reads its paths.
def on_config(config: MkDocsConfig) -> None:
    lay_out_as_installed(Path(INSTALLED.name))
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [INSTALLED.name]
    package = griffe.load("bikeshare_env", search_paths=[INSTALLED.name], try_relative_path=False)
    sections = {title: pages for section in config.nav for title, pages in section.items()}

    def add(section: str, title: str, path: str, markdown: str) -> None:
        sections[section].append({title: path})
        GENERATED[path] = markdown

    GENERATED.clear()
    for module in sorted(public_modules(package)):
        title = module.removeprefix("bikeshare_env.")
        add("API", title, f"reference/{module}.md", f"::: {module}")
    for script in sorted((ROOT / "examples").glob("*.py")):
        listing = f"# {script.name}\n\n```python\n{script.read_text(encoding='utf-8')}```"
        add("Examples", script.name, f"examples/{script.name}.md", listing)
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    GENERATED["CHANGELOG.md"] = changelog.replace("](docs/", "](")


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path, markdown in GENERATED.items():
        files.append(File.generated(config, path, content=markdown))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Turn links that leave docs/ towards the pages that stand for those files."""
    up = "../" * page.file.src_uri.count("/")
    for path in GENERATED:
        original = path.replace(".py.md", ".py")
        markdown = markdown.replace(f"]({up}../{original})", f"]({up}{path})")
    return markdown


def lay_out_as_installed(folder: Path) -> None:
    """Copy the source to `folder`. Griffe reads files, and cannot follow pyproject.toml's map."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    skipped = shutil.ignore_patterns("__pycache__")
    for package, source in project["tool"]["setuptools"]["package-dir"].items():
        target = folder.joinpath(*package.split("."))
        shutil.copytree(ROOT / source, target, ignore=skipped, dirs_exist_ok=True)


def public_modules(module: griffe.Module) -> Iterator[str]:
    """The dotted names of the modules whose `__all__` has any name."""
    if module.exports:
        yield module.path
    for member in module.members.values():
        if isinstance(member, griffe.Module):
            yield from public_modules(member)
