from unittest.mock import patch

import pytest

from bikeshare_env.baselines.suite import TASKS, tasks

TINY = {"city": "tiny", "trucks": 1, "demand_scale": 3, "step_minutes": 20}


@pytest.fixture
def tiny_suite(monkeypatch):
    """Three tasks in a tiny town, on three seeds each. Only fresh seeds can score it."""
    monkeypatch.setitem(tasks._SEEDS, "paper", 3)
    with patch.dict(TASKS, dict.fromkeys(list(TASKS)[:3], TINY), clear=True):
        yield
