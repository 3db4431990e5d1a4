"""An environment that simulates nothing, and shows a policy's own episode instead.

It is a real environment of ours, built on the forecast, so its hooks, masks and rewards are the
usual code. Only its step is replaced. That hands the action to whoever called the policy's `act`,
and then sets the state to what the policy is shown next. So it holds nothing to peek at.
"""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from greenlet import GreenletExit, getcurrent

from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import Action, Observation, first_of, joined
from bikeshare_env.errors import InputError
from bikeshare_env.policies.policy import StepInfo
from bikeshare_env.sim.dynamics import OFFERS
from bikeshare_env.sim.simulator import write_observation


class StandIn:
    """Takes over a new `BikeShareEnv`, or a batch, all of whose worlds then show one episode.

    Attributes:
        observation: the latest that the policy was given.
        info: the last step's, or None if the policy was not told it.
        steps: those that the loop has taken.
    """

    decodes = describes = False  # It is also a batch's `Stepper`.

    def __init__(self, worlds: Any, observation: Observation) -> None:
        self.observation = self._first = observation
        self.info: Mapping[str, Any] | None = None
        self.steps = 0
        self.worlds = worlds
        scenario, simulator = worlds.scenario, worlds.simulator
        passed = observation["day"] * DAY_MINUTES + observation["minute"]
        self.length = max(int(scenario.days * DAY_MINUTES - passed) // scenario.step_minutes, 1)

        hidden = dict.fromkeys(("riders", "links", "due", "bookings", "bookings_due"), _Hidden())
        simulator.state = simulator.state._replace(**hidden)
        simulator.reset = simulator.reset_worlds = self._reset
        worlds.change_settings = lambda **settings: None  # The scenario is the scorer's choice.
        worlds.stand_in = self
        if isinstance(worlds, BikeShareEnv):
            worlds._step = self._step_single
        else:
            worlds._stepper = self

    @property
    def ended(self) -> bool:
        return self.steps == self.length

    def last_observation(self) -> Observation:
        """What follows the episode's last step. If the policy is not told, only the clock moves."""
        if isinstance(self.info, StepInfo):
            return self.info.observation
        scenario = self.worlds.scenario
        clock = {"day": scenario.days, "day_type": scenario.calendar[scenario.days], "minute": 0}
        return self.observation | clock

    def step(self, actions: Action, pool: object) -> None:
        self._hand_over(first_of(actions))

    def _step_single(self, tables: object, state: object, *parts: Any) -> int:
        *action, _traced = parts
        self._hand_over(joined(self.worlds.scenario, *action))
        return OFFERS

    def _hand_over(self, action: Action) -> None:
        if self.ended:
            raise GreenletExit  # The loop has gone on to a second episode, which is not scored.
        if (caller := getcurrent().parent) is None:
            raise InputError("a loop must step its environment in the thread that called it")
        self.steps += 1
        caller.switch({key: np.array(part) for key, part in action.items()})
        self._show(self.observation, self.info)

    def _reset(self, *seeds: object) -> None:
        if self.steps and not self.ended:
            raise InputError(
                f"the environment was reset after {self.steps:,} of the episode's "
                f"{self.length:,} steps, and a policy cannot start again"
            )
        self._show(self._first, {})

    def _show(self, observation: Observation, info: Mapping[str, Any] | None) -> None:
        state = self.worlds.simulator.state
        write_observation(self.worlds.simulator, observation)
        for name in self.worlds.counts:
            state.world[name] = (info or {}).get(name, 0)
        if isinstance(info, StepInfo):
            state.tally[:] = info.by_station
        elif info != {}:  # What was not told must not pass for zero in a reward.
            state.tally["trade_payouts"] = math.nan
        if info is None:
            state.world["payouts"] = math.nan


def stand_in_of(worlds: Any) -> StandIn | None:
    """The one that has taken over an environment, whose simulator must then be left alone."""
    return getattr(worlds, "stand_in", None)


class _Hidden:
    """Takes the place of the parts of the state that no observation shows."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise InputError(
            "a policy sees only its observations: not the riders on their way, nor a snapshot"
        )

    __array__ = __getitem__ = __len__ = __getattr__ = _refuse
