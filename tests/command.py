"""Running the command as a user would."""

import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO

import pytest

from bikeshare_env.cli.app import main

COMMAND = [sys.executable, "-m", "bikeshare_env.cli"]


def spawned(*arguments, cwd=None):
    """In a process of its own, which takes seconds to start. For users' modules and native code."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd)


def bikeshare(*arguments, cwd="."):
    """In this process, with a result like `spawned`'s."""
    words, out, err = ["bikeshare", *map(str, arguments)], StringIO(), StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(),
        chdir(cwd),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        patch.setattr(sys, "argv", words)
        patch.setattr(sys, "path", list(sys.path))
        patch.setattr(warnings, "formatwarning", warnings.formatwarning)
        warnings.showwarning = lambda *said: err.write(warnings.formatwarning(*said[:4]))
        main()
    code = ended.value.code
    if isinstance(code, str):
        print(code, file=err)
        code = 1
    return subprocess.CompletedProcess(words, code or 0, out.getvalue(), err.getvalue())
