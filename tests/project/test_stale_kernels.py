"""A later process runs the kernels that an earlier one cached, unless their source has changed."""

import json
import os
import shutil
import subprocess
import sys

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


def run_in(folder):
    """Each kernel's answer in a new process, and which kernels came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-B", "-c", PROGRAM]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def test_a_new_callee_constant_or_version_compiles_just_the_kernels_that_it_bears_on(tmp_path):
    package = tmp_path / "bikeshare_env"
    package.mkdir()
    for real in (arrays, jit):
        shutil.copy(real.__file__, package)
    for name, source in MODULES.items():
        (package / f"{name}.py").write_text(source)
    assert run_in(tmp_path) == [{"caller": 1, "loner": 1, "reader": 1}, []]

    (package / "callee.py").write_text(KERNEL.format(imports="", answer="2"))
    (package / "constants.py").write_text("SIZE = 3")
    assert run_in(tmp_path) == [{"caller": 2, "loner": 1, "reader": 3}, ["loner"]]

    (package / "__init__.py").write_text("__version__ = '2'")
    assert run_in(tmp_path) == [{"caller": 2, "loner": 1, "reader": 3}, []]
