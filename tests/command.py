"""Running the command as a user would."""

import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "bikeshare_env.cli"]


def bikeshare(*arguments, cwd=None, **variables):
    command, variables = [*COMMAND, *map(str, arguments)], os.environ | variables
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=variables)
