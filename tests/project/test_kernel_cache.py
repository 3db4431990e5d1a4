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
    folders = {"NUMBA_CACHE_DIR": str(folder / "cache"), "XDG_CACHE_HOME": str(folder / "user")}
    environment = os.environ | folders | {"NUMBA_DISABLE_JIT": "0"}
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


def test_code_that_is_garbled_or_another_kernels_is_compiled_again(package):
    (package / "constants.py").write_text("SIZE = 5")
    run_in(package.parent)
    (old,) = package.parent.rglob("reader*.nbc")
    stale = old.read_bytes()
    (package / "constants.py").write_text("SIZE = 1")
    run_in(package.parent)
    old.write_bytes(stale)  # As after a write that failed between the index and the code
    (file,) = package.parent.rglob("loner*.nbc")
    content = bytearray(file.read_bytes())
    code = content.index(b"loner6answer")  # Within the machine code, where no pickle would notice
    content[code : code + 5] = bytes(5)
    file.write_bytes(content)
    assert run_in(package.parent) == [{"caller": 1, "loner": 1, "reader": 1}, ["caller"]]


def test_a_cache_that_cannot_be_written_is_read_and_does_not_stop_a_run(package):
    run_in(package.parent)
    (package / "constants.py").write_text("SIZE = 3")
    # Permissions do not bind root, so this fails Numba's own trial of each folder.
    read_only = "import tempfile; tempfile.TemporaryFile = lambda dir: open(dir, 'w')\n"
    found = result_of(start_in(package.parent, read_only + PROGRAM))
    assert found == [{"caller": 1, "loner": 1, "reader": 3}, ["caller", "loner"]]


def test_processes_that_start_together_compile_each_kernel_once(package):
    processes = [start_in(package.parent) for _ in range(2)]
    loaded = [name for process in processes for name in result_of(process)[1]]
    assert sorted(loaded) == ["caller", "loner", "reader"]
