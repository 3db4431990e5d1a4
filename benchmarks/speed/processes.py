"""Timing whole processes, start-up included."""

import os
import subprocess
import sys
import time

BIKESHARE = ("-m", "bikeshare_env.cli")


def wall_seconds(*arguments, **variables):
    """Run Python with these arguments, and these further environment variables."""
    command = [sys.executable, *arguments]
    start = time.perf_counter()
    process = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    if process.returncode:
        sys.exit(f"failed: {command}\n{process.stderr}")
    return time.perf_counter() - start
