import pytest

from bikeshare_env.tasks import SUITES, V1, Suite, Task

TINY = {"city": "tiny", "trucks": 1, "demand_scale": 3, "step_minutes": 20}


@pytest.fixture
def tiny_suite(monkeypatch):
    """`v1` as three tasks in a tiny town, on three seeds each. Only fresh seeds can score it."""
    tasks = dict.fromkeys(list(V1.tasks)[:3], Task(3, TINY))
    monkeypatch.setitem(SUITES, "v1", suite := V1._replace(tasks=tasks))
    return suite


@pytest.fixture
def other_suite(monkeypatch):
    """One with no burn-in, another yardstick and no shipped costs."""
    tasks = {"calm": Task(3, TINY), "busy": Task(2, TINY | {"demand_scale": 5})}
    suite = Suite("other", tasks, 0, 1, "threshold", first_seed=3_900_000_000, seeds_apart=10)
    monkeypatch.setitem(SUITES, suite.name, suite)
    return suite
