import os
import random
import sys
from pathlib import Path

import numpy as np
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
# What a command prints must not depend on which test came first.
os.environ["BIKESHARE_COMPILE_QUIETLY"] = "1"


@pytest.fixture(autouse=True)
def seeded_libraries():
    """RL libraries draw their first weights and their noise from the global generators."""
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(0)


@pytest.fixture(scope="session")
def data_dir():
    """Real operators' files, which may not be republished. Tests skip without them."""
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("BIKESHARE_DATA", default)).resolve()
    if not path.is_dir():
        pytest.skip("no real data: set BIKESHARE_DATA")
    return path
