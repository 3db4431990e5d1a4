import os
import time

import pytest

from bikeshare_env.baselines.evaluation.workers import run_tasks


def workers_used():
    def grow(cache, task):
        if len(cache) < 2:  # Loky measures growth from the end of a worker's first task.
            cache.append(b"x" * (350_000_000 * len(cache)))
        time.sleep(0.6)  # It looks at most once a second.
        return os.getpid()

    return len({pid for _, pid in run_tasks(grow, [], range(10), jobs=2)})


def test_a_worker_with_a_full_cache_is_not_taken_to_leak(monkeypatch):
    monkeypatch.delenv("LOKY_MAX_MEMORY_LEAK_SIZE", raising=False)
    assert workers_used() <= 2


def test_a_users_own_limit_on_growth_is_kept(monkeypatch):
    pytest.importorskip("psutil")  # Without it, loky does not look.
    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "1e8")
    with pytest.warns(UserWarning, match="worker"):
        assert workers_used() > 2
