"""Users' policies with faults. Tests copy this file into a working folder."""

import os
import re
import time
from pathlib import Path

from bikeshare_env.baselines import policy_seed
from bikeshare_env.baselines.rules import NoControl, RandomPolicy


class Fragile(NoControl):
    """Fails on seed 1, in the way that `how` says."""

    def __init__(self, scenario, how="raise"):
        self.how = how
        super().__init__(scenario)

    def reset(self, seed=None):
        super().reset(seed)
        if seed == policy_seed(1) and self.how == "die":
            os._exit(3)
        if seed == policy_seed(1) and self.how == "hang":
            re.fullmatch("(a*)*b", "a" * 99)  # It holds the GIL, as native code may.
        if seed == policy_seed(1):
            raise SystemExit("bye") if self.how == "exit" else RuntimeError("=flat <b>tyre</b>")


class Gated(RandomPolicy):
    """From seed 3 up, says that it has started and waits while the file $GATE exists."""

    def reset(self, seed=None):
        super().reset(seed)
        gate = Path(os.environ.get("GATE", "absent"))
        while seed not in map(policy_seed, range(3)) and gate.exists():
            gate.with_name(f"waiting-{os.getpid()}").touch()
            time.sleep(0.02)
