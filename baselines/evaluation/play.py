"""A policy at play. Whatever scores, checks, draws or records one steps it through here."""

import time
from typing import Any

from bikeshare_env.baselines.evaluation.seeds import policy_seed
from bikeshare_env.baselines.registry import blame
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import Action
from bikeshare_env.errors import InputError
from bikeshare_env.policies import LoopPolicy, Policy
from bikeshare_env.policies.policy import StepInfo, observer_of
from bikeshare_env.wording import count


class Play:
    """Starts the episode of `seed`. A fault of the policy's is raised with its place.

    Attributes:
        steps: those taken so far.
        seconds: what the policy took over the last one, by the wall clock.
    """

    def __init__(self, env: BikeShareEnv, policy: Policy, seed: int, name: str = "") -> None:
        self.env = env
        self.seed = seed
        self.steps = 0
        self.seconds = 0.0
        self._name = name or getattr(policy, "__name__", type(policy).__name__)
        if isinstance(policy, LoopPolicy) and policy.scenario != env.scenario.forecast():
            policy = policy(env.scenario.forecast())
        self._policy = policy
        self._observe = observer_of(policy)
        env.traces_payouts = self._observe is not None
        self.observation, _ = env.reset(seed=seed)
        with blame(lambda: f"in reset, before {self.place()}"):
            policy.reset(seed=policy_seed(seed))

    def step(self) -> tuple[Action, float, dict[str, Any]]:
        """Take a step, and return the action with its reward and info."""
        start = time.perf_counter()
        with blame(lambda: f"at {self.place()}"):
            action = self._policy.act(self.observation)
        self.seconds = time.perf_counter() - start
        try:
            self.observation, reward, _, _, info = self.env.step(action)
        except InputError as error:
            raise InputError(f"invalid action at {self.place()}: {error}") from None
        if self._observe is not None:
            told = StepInfo(info, self.observation, self.env.simulator.state.tally[0].copy())
            start = time.perf_counter()
            with blame(lambda: f"in observe, after {self.place()}"):
                self._observe(reward, told)
            self.seconds += time.perf_counter() - start
        self.steps += 1
        return action, reward, info

    def place(self, step: int | None = None) -> str:
        """A step, by default the coming one, in the words of a message."""
        scenario, step = self.env.scenario, self.steps if step is None else step
        day, minute = divmod(step * scenario.step_minutes, 24 * 60)
        return (
            f"step {step} (day {day}, {minute // 60:02}:{minute % 60:02}) of policy {self._name} "
            f"on seed {self.seed}, in {scenario.city.name} with {count(scenario.trucks, 'truck')}"
        )
