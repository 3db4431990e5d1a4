import pytest

from bikeshare_env.baselines.suite import TASKS, tasks


@pytest.fixture
def tiny_suite(monkeypatch):
    """The suite's days in a tiny town, on three seeds a task. Only fresh seeds can score it."""
    for name in TASKS:
        monkeypatch.setitem(TASKS, name, {"city": "tiny", "demand_scale": 3, "step_minutes": 20})
    monkeypatch.setitem(tasks._SEEDS, "paper", 3)
