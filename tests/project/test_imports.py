import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = [
    *("data", "city", "sim", "render", "envs"),
    *("policies", "baselines", "levers", "train", "cli"),
]


def module_paths():
    """Each module's file, under its name within bikeshare_env, as a tuple of parts."""
    paths = {}
    for folder in ("bikeshare_env", "policies", "baselines", "levers", "train", "configs"):
        top = ROOT / folder if folder == "bikeshare_env" else ROOT
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(top).with_suffix("").parts
            paths[parts[:-1] if path.stem == "__init__" else parts] = path
    return paths


def imported_names(path):
    """The dotted names in a file's imports, even those inside functions or for types alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """For each of our modules, those of ours that it imports."""
    paths = module_paths()
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for name in imported_names(path):
            package, *parts = name.split(".")
            assert package not in LAYERS, f"{path} should import bikeshare_env.{package}"
            if package == "bikeshare_env":
                graph[module].add(tuple(parts if tuple(parts) in paths else parts[:-1]))
    return graph


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " <- ".join(map(".".join, error.args[1]))
    return None


def test_imports_run_one_way(imports):
    for rank, layer in enumerate(LAYERS):
        modules = [module for module in imports if module[:1] == (layer,)]
        assert modules
        for module in modules:
            layers = {other[0] for other in imports[module] if other}
            assert not layers & set(LAYERS[rank + 1 :]), module


def test_no_modules_import_each_other_in_a_circle(imports):
    assert circle_in(imports) is None


def test_no_parts_of_baselines_import_each_other_in_a_circle(imports):
    parts = defaultdict(set)
    for module, others in imports.items():
        for other in others:
            if module[:1] == other[:1] == ("baselines",) and module[1:2] != other[1:2]:
                parts[module[:2]].add(other[:2])
    assert parts and circle_in(parts) is None


def test_making_an_environment_loads_no_heavy_library():
    program = """
import sys, gymnasium, bikeshare_env.cli.app
assert "numba" not in sys.modules
gymnasium.make("BikeShare-v0", city="tiny")
import bikeshare_env.baselines
print(*{"torch", "cvxpy", "polars", "matplotlib"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, []), run.stderr
