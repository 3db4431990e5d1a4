"""A lever: the part of an environment that stands between an agent's actions and the worlds'."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from gymnasium.spaces import Box

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.envs.worlds import Worlds
from bikeshare_env.policies.plans import Plans
from bikeshare_env.sim import Scenario

Info = dict[str, Any]


class Lever(ABC):
    """What an agent sees and does in N worlds of one scenario, whose clocks agree.

    It knows only the forecast and observations: `seen` is each world's own, as a policy gets it.
    An action is `take`n, and the worlds then step by `act` until the next is `due`.

    Attributes:
        observation_space, action_space: one world's. An action has its stations in order.
        row_space: what one station sees in the station view.
    """

    # Its environment's keywords, with their defaults. `__init__` takes each.
    KEYWORDS: ClassVar[dict[str, Any]]
    # Those that `as_policy` and `from_loop` set, so that it takes any scenario.
    SCORED: ClassVar[dict[str, Any]] = {}
    # The attributes of a scenario that shape a world's spaces.
    SIZES: ClassVar[tuple[str, ...]]

    observation_space: Box
    action_space: Box
    row_space: Box

    def __init__(self, worlds: Worlds) -> None:
        self.worlds = worlds
        self.scenario = worlds.scenario.forecast()
        self.count = len(worlds.simulator.state.world)

    @abstractmethod
    def begin(self) -> None:
        """Forget the last episode."""

    @abstractmethod
    def observe(self, seen: Sequence[Observation]) -> Floats:
        """(N, size) what the agent sees. It is called once before each action, and at the end."""

    @abstractmethod
    def take(self, actions: Floats, seen: Sequence[Observation]) -> None:
        """Take (N, size) actions, which are finite."""

    @abstractmethod
    def act(self, seen: Sequence[Observation]) -> list[Action]:
        """Each world's action for one step."""

    @abstractmethod
    def planned_stops(self) -> Plans:
        """The first world's trucks' plans."""

    @abstractmethod
    def rows(self, observations: Floats) -> Floats:
        """(N * S, size) the stations' view of what `observe` gave."""

    @abstractmethod
    def shares(self, counts: Mapping[str, Floats]) -> Floats:
        """(N, S) each station's own part of a reward, given its counts since the last action."""

    def check(self, scenario: Scenario) -> None:  # noqa: B027
        """Refuse a scenario in which the agent would have nothing to do, or other spaces."""

    def tell(self, infos: Sequence[Info], seen: Sequence[Observation]) -> None:  # noqa: B027
        """Take each world's counts of a step, with the observation after it."""

    def due(self, seen: Observation) -> bool:
        """Whether the agent acts at this step."""
        return True
