import shutil
import sys
import time
from pathlib import Path

BASE = {"city": "tiny", "burn_in": 0, "days": 1, "seeds": 2, "trucks": 1, "policy": "random"}
COMMAND = [sys.executable, "-m", "bikeshare_env.cli"]


def add_policies(folder, name):
    shutil.copy(Path(__file__).with_name("sweep_policies.py"), folder / f"{name}.py")


def same_results(one, other):
    return one.drop("decision_seconds").equals(other.drop("decision_seconds"))


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found
