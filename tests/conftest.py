import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline, as the first example may compile a kernel.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    """Real operators' files, which may not be republished. Tests skip without them."""
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("BIKESHARE_DATA", default)).resolve()
    if not path.is_dir():
        pytest.skip("no real data: set BIKESHARE_DATA")
    return path
