"""Building a run's Stable-Baselines3 model, and taking its weights out for NumPy."""

import inspect
from functools import partial
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.utils import LinearSchedule
from torch import nn

from bikeshare_env.arrays import Floats
from bikeshare_env.envs import BikeShareVectorEnv
from bikeshare_env.envs.sb3 import BikeShareVecEnv
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.policies.value.features import ValueShaping
from bikeshare_env.sim import Scenario
from bikeshare_env.train.ppo.config import TrainConfig
from bikeshare_env.train.ppo.local_credit.experience import Player
from bikeshare_env.train.ppo.local_credit.ppo import CreditSettings, LocalCreditPPO
from bikeshare_env.train.ppo.station_policy import StationPolicy

_ALGORITHMS: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO, "sac": SAC}
_LOCAL_DEFAULTS = {
    "learning_rate": 2e-3,
    "n_steps": 288,
    "batch_size": 128,
    "n_epochs": 2,
    "gamma": 0.993,
    "gae_lambda": 0.95,
    "clip_range": 0.2,
    "ent_coef": 0.02,
    "vf_coef": 0.2,
    "max_grad_norm": 10.0,
}
_SET_BY_THE_RUN = {"policy", "env", "policy_kwargs", "seed", "device", "tensorboard_log", "verbose"}
_POSITIVE = ("learning_rate", "n_steps", "batch_size", "n_epochs", "price_noise", "gamma")


def build_model(config: TrainConfig, scenarios: list[Scenario]) -> Any:
    """A new model, whose learning rate falls to zero over the run."""
    local = config.credit == "local"
    keywords = _checked(config)
    for name in CreditSettings.model_fields:
        keywords.pop(name, None)
    rate = keywords.get("learning_rate", 3e-4)
    keywords["learning_rate"] = LinearSchedule(rate, 0.0, 1.0)
    network: dict[str, Any] = {"net_arch": [config.width] * 2}
    if config.network == "stations":
        network = {"features": config.observer(scenarios[0].forecast()), "width": config.width}
    for key in ("price_noise", "log_std_init"):
        if key in keywords:
            network[key] = keywords.pop(key)
    reward = partial(_RewardPerStation, config.shaping, keywords.get("gamma", 0.99))
    env = BikeShareVecEnv(
        "BikeShare-v0", config.envs, scenario=scenarios[0], reward=reward, **_hooks(config)
    )
    algorithm = LocalCreditPPO if local else _ALGORITHMS[config.algorithm]
    policy = StationPolicy if config.network == "stations" else "MlpPolicy"
    try:
        return algorithm(
            policy, env, policy_kwargs=network, seed=config.seed, device="cpu", **keywords
        )
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(f"hyperparameters: {error}") from error


def start_playing(model: Any, config: TrainConfig, scenarios: list[Scenario]) -> None:
    """Seed the model and its environments for the steps that are left."""
    seed = config.first_seed(model.num_timesteps)
    model.set_random_seed(hash((config.seed, model.num_timesteps)) % 2**32)
    model.env.seed(seed)
    if config.credit == "local":
        players = []
        for number, scenario in enumerate(scenarios):
            env = BikeShareVectorEnv(
                config.envs, scenario, autoreset_mode="Disabled", **_hooks(config)
            )
            network = model.policy.network_for(config.observer(scenario.forecast()))
            shaping = ValueShaping(scenario.forecast()) if config.shaping else None
            players.append(Player(env, network, model.gamma, shaping, seed + number * config.envs))
        model.join(players, _credit(config))


def export(model: Any) -> dict[str, Floats]:
    """The arrays that `policies.ppo` needs to choose this model's likeliest actions."""
    policy = model.policy
    if isinstance(policy, StationPolicy):
        layers: nn.Module = policy.layers
    else:
        parts = (
            [*policy.actor.latent_pi, policy.actor.mu]
            if isinstance(model, SAC)
            else [*policy.mlp_extractor.policy_net, policy.action_net]
        )
        layers = nn.ModuleList(part for part in parts if isinstance(part, nn.Linear))
    return {name: value.numpy().copy() for name, value in layers.state_dict().items()}


def _hooks(config: TrainConfig) -> dict[str, Any]:
    return {"encoding": config.encoder, "observation": config.observer, "threads": config.threads}


def _credit(config: TrainConfig) -> CreditSettings:
    given = config.hyperparameters
    return CreditSettings(
        **{key: given[key] for key in CreditSettings.model_fields if key in given}
    )


def _checked(config: TrainConfig) -> dict[str, Any]:
    """The hyperparameters, with local credit's defaults, if their names and types are good."""
    parameters = inspect.signature(_ALGORITHMS[config.algorithm]).parameters
    known = {name: own.default for name, own in parameters.items() if name[0] != "_"}
    if config.credit == "local":
        known = _LOCAL_DEFAULTS | _credit(config).model_dump()
    if config.network == "stations":
        known["price_noise"] = 0.0
    elif (config.algorithm, config.encoding) == ("ppo", "flat"):
        known["log_std_init"] = 0.0
    for name, value in config.hyperparameters.items():
        if name not in known or name in _SET_BY_THE_RUN:
            raise InputError(
                unknown("hyperparameter", name, sorted(known.keys() - _SET_BY_THE_RUN))
            )
        kind = type(known[name])
        if kind in (int, float) and type(value) not in (int, kind):
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f"the hyperparameter {name} must be {wanted}, not {value!r}")
        if name in _POSITIVE and not 0 < value < float("inf"):
            raise InputError(f"the hyperparameter {name} must be positive, not {value!r}")
    defaults = _LOCAL_DEFAULTS if config.credit == "local" else {}
    return defaults | config.hyperparameters


class _RewardPerStation:
    """The reward over the number of stations, which keeps a critic's targets near 1 in any city."""

    def __init__(self, shaped: bool, gamma: float, scenario: Scenario) -> None:
        self._scenario = scenario
        self._shaping = ValueShaping(scenario, gamma) if shaped else None

    def reward(self, before: Observation, info: Any, after: Observation) -> Floats:
        scenario = self._scenario
        if self._shaping is not None:
            return self._shaping.reward(before, info, after) / scenario.stations
        rewards: Floats = -scenario.cost(info) / scenario.stations
        return rewards
