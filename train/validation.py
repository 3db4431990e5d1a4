"""Judging checkpoints, and reference policies, on seeds that are never reported."""

from functools import cached_property
from typing import Any

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation import metrics
from bikeshare_env.baselines.evaluation.ledger import Ledger
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.envs import BikeShareVectorEnv
from bikeshare_env.policies.ppo.agent import Agent
from bikeshare_env.policies.weights import Weights
from bikeshare_env.progress import progress_bar
from bikeshare_env.train.config import FIRST_VALIDATION_SEED, RunConfig
from bikeshare_env.train.folder import RunFolder


class Validator:
    """Gives the means that `bikeshare evaluate --seed 1000` would."""

    def __init__(self, config: RunConfig) -> None:
        self.settings = config.validation
        self.scenario = config.validation_scenario()
        self._known = self.scenario.forecast()
        for name in self.settings.references:
            make_policy(name, self.scenario)
        self._threads = config.threads

    @cached_property
    def _env(self) -> BikeShareVectorEnv:
        return BikeShareVectorEnv(self.settings.episodes, self.scenario, threads=self._threads)

    def score(self, weights: Weights) -> dict[str, float]:
        scenario = self.scenario
        agent = Agent(weights, self._known)
        seen, _ = self._env.reset(seed=FIRST_VALIDATION_SEED)
        ledger = Ledger(self._env.simulator, self.settings.burn_in)
        for _ in range(scenario.days * scenario.steps_per_day):
            seen, *_ = self._env.step(agent.act(seen))
            ledger.note_step()
        worlds = range(self._env.num_envs)
        return _means([metrics.read_metrics(ledger.counts(world)) for world in worlds])

    @generators_kept()
    def reference(self, name: str) -> dict[str, float]:
        policy = make_policy(name, self.scenario)
        first = FIRST_VALIDATION_SEED
        episodes = [
            run_episode(self.scenario, policy, seed, self.settings.burn_in, name=name)
            for seed in range(first, first + self.settings.episodes)
        ]
        return _means([{key: getattr(one, key) for key in metrics.METRICS} for one in episodes])

    def draw_references(self, folder: RunFolder, steps: int, show: bool) -> None:
        """Give each reference policy a TensorBoard run of its own, with level lines."""
        references = folder.record["references"]
        names = self.settings.references
        with progress_bar("references", len(names), show) as advance:
            for number, name in enumerate(names):
                if name not in references:
                    references[name] = self.reference(name)
                    folder.save()
                label = name if name.replace("-", "").isalnum() else f"reference-{number}"
                with SummaryWriter(folder.tensorboard / label) as writer:
                    for metric, mean in references[name].items():
                        for step in (0, steps):
                            writer.add_scalar(f"validation/{metric}", mean, step)
                advance(1)


def _means(episodes: list[dict[str, Any]]) -> dict[str, float]:
    """The mean of each metric that every episode has."""
    values = {name: [episode[name] for episode in episodes] for name in metrics.METRICS}
    return {name: float(np.mean(own)) for name, own in values.items() if None not in own}
