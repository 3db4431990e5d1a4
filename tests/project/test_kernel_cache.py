"""A later process runs the kernels that an earlier one cached, unless their source has changed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bikeshare_env import arrays, jit

KERNEL = """
from bikeshare_env.jit import kernel
{imports}

@kernel
def answer():
    return {answer}
"""
# A small package of our name, with the real decorators.
MODULES = {
    "__init__": "__version__ = '1'",
    "constants": "SIZE = 1",
    "passes_on": "from bikeshare_env.constants import SIZE",
    "reader": KERNEL.format(imports="from bikeshare_env.passes_on import SIZE", answer="SIZE"),
    "callee": KERNEL.format(imports="", answer="1"),
    "caller": KERNEL.format(imports="from bikeshare_env import callee", answer="callee.answer()"),
    "loner": KERNEL.format(imports="", answer="1"),
}
PROGRAM = """
import json
from bikeshare_env import caller, loner, reader

kernels = {"caller": caller.answer, "loner": loner.answer, "reader": reader.answer}
answers = {name: kernel() for name, kernel in kernels.items()}
print(json.dumps([answers, [name for name, kernel in kernels.items() if kernel.stats.cache_hits]]))
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "bikeshare_env"
    shutil.copytree(Path(jit.__file__).parent, package / "jit")
    shutil.copy(arrays.__file__, package)
    for name, source in MODULES.items():
        (package / f"{name}.py").write_text(source)
    return package


def start_in(folder, program=PROGRAM):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE)


def result_of(process):
    """Each kernel's answer, and which kernels came from the cache."""
    return json.loads(process.communicate()[0])


def run_in(folder):
    return result_of(start_in(folder))


def test_a_new_callee_constant_or_version_compiles_just_the_kernels_that_it_bears_on(package):
    assert run_in(package.parent) == [{"caller": 1, "loner": 1, "reader": 1}, []]

    (package / "callee.py").write_text(KERNEL.format(imports="", answer="2"))
    (package / "constants.py").write_text("SIZE = 3")
    assert run_in(package.parent) == [{"caller": 2, "loner": 1, "reader": 3}, ["loner"]]

    (package / "__init__.py").write_text("__version__ = '2'")
    assert run_in(package.parent) == [{"caller": 2, "loner": 1, "reader": 3}, []]


def test_a_cache_file_that_is_empty_or_cut_short_is_compiled_again(package):
    run_in(package.parent)
    for pattern, size in ("caller*.nbi", 0), ("loner*.nbc", 100), ("reader*.nbi", 40):
        (file,) = package.parent.rglob(pattern)
        os.truncate(file, size)
    answers = {"caller": 1, "loner": 1, "reader": 1}
    assert run_in(package.parent) == [answers, []]
    assert run_in(package.parent) == [answers, list(answers)]


def test_processes_that_start_together_compile_each_kernel_once(package):
    processes = [start_in(package.parent) for _ in range(2)]
    loaded = [name for process in processes for name in result_of(process)[1]]
    assert sorted(loaded) == ["caller", "loner", "reader"]
