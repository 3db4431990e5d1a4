import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
LAYERS = ["data", "city", "sim", "render", "envs", "policies", "baselines", "train", "cli"]


def folder_of(name):
    return ROOT / name if (ROOT / name).is_dir() else ROOT / "bikeshare_env" / name


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, layer, *_ = f"{prefix}{alias.name}.".split(".")
                assert package not in LAYERS, f"{path} should import bikeshare_env.{package}"
                if package == "bikeshare_env" and layer in LAYERS:
                    yield layer


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        paths = list(folder_of(layer).rglob("*.py"))
        assert paths
        for path in paths:
            assert not set(imported_layers(path)) & set(LAYERS[rank + 1 :]), path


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
