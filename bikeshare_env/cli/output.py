"""What the verbs print with. Results go to standard output and all else to standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TypeVar

from bikeshare_env.wording import printable

T = TypeVar("T")


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def say(text: str) -> None:
    """Print text, spelling out or escaping what the terminal's encoding lacks."""
    print(printable(text), flush=True)


@contextmanager
def guarded() -> Iterator[None]:
    """Around a verb's work with users' policies, which may print.

    Those that go through the runner are kept in other processes, so they may also crash or exit.
    """
    from bikeshare_env.baselines.generators import generators_kept
    from bikeshare_env.baselines.sweep.runner import policies_apart

    with redirect_stdout(sys.stderr), policies_apart(), generators_kept():
        yield


def with_policies(names: Sequence[str], work: Callable[[], T]) -> T:
    """Do work that plays policies itself. With a user's, it is done in another process."""
    from bikeshare_env.baselines.evaluation.workers import run_apart
    from bikeshare_env.built_in import BUILT_IN

    if all(name.partition(":")[0] in BUILT_IN for name in names):
        return work()
    return run_apart(work, f"playing policy {', '.join(names)}")


@contextmanager
def resumable(how: str) -> Iterator[None]:
    """On Ctrl-C, say `how` to go on."""
    try:
        yield
    except KeyboardInterrupt:
        print(f"\nStopped. What was finished is kept: {how}", file=sys.stderr)
        raise


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
