"""Seeds that keep a policy from knowing its customers by accident. See docs/evaluating.md."""

import hashlib
import secrets

FRESH_SEEDS = range(2**32, 2**39 - 2**32)


def policy_seed(seed: int) -> int:
    """The seed for `policy.reset` in the episode whose customers come from `seed`.

    An environment that is reset with it has other customers, so a planner may use it freely. It
    has 31 bits, which every library takes, and lies far above the seeds that are reported.
    """
    digest = hashlib.sha256(f"policy {seed}".encode()).digest()
    return 2**30 + int.from_bytes(digest[:4]) % 2**30


def fresh_seed() -> int:
    """A first seed that nobody can have trained or tuned on. JSON readers hold it exactly."""
    return FRESH_SEEDS.start + secrets.randbelow(FRESH_SEEDS.stop - FRESH_SEEDS.start)
