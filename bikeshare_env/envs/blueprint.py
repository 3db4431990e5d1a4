"""What each of our environments says of itself, so that it can be built in another scenario."""

from typing import Any, NamedTuple


class Blueprint(NamedTuple):
    """Attributes:
    keywords: those of its `__init__`, apart from the scenario, its settings and the render mode.
        A vector environment takes its number of worlds first. `reward` may be replaced by None.
    inner: the environment of ours that it steps. None if it holds the simulator itself.
    by_station: whether each station is an environment or an agent of its own.
    """

    keywords: dict[str, Any]
    inner: "Rebuildable | None" = None
    by_station: bool = False


class Rebuildable:
    """An environment that `as_policy` and `from_loop` can build again.

    Its `__init__` must set every attribute. Any other is taken to be a user's, and is copied.
    """

    def blueprint(self) -> Blueprint:
        """How it was made."""
        raise NotImplementedError
