"""Train each kind of agent on `small` with three seeds, and evaluate them on 20 unseen ones.

    python -m benchmarks.policies.training [AGENT...]

Runs go in runs/small/, and finished ones are kept. The episodes and the learning curves go in
docs/results/. With names of agents, it only trains those.
"""

import json
import sys
from pathlib import Path

from benchmarks.tables import figures
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.configs import read_config
from bikeshare_env.files import write_text
from bikeshare_env.train import train

RUNS = Path("runs/small")
SEEDS = range(3)
GLOBAL = {
    "credit": "global",
    "hyperparameters": {"n_steps": 144, "batch_size": 256, "n_epochs": 2, "learning_rate": 1e-3},
}
# Each agent's config, and the changes to it.
AGENTS = {
    "stations": ("train-small", {}),
    "global": ("train-small", GLOBAL),
    "shaped": ("train-small", GLOBAL | {"shaping": True}),
    "imitate": ("train-imitate", {}),
    "mlp": ("train-mlp", {}),
    "maskable": ("train-maskable", {}),
    "sac": ("train-sac", {}),
}
REFERENCES = [
    "none",
    "random:encoding=flat",
    "random:encoding=discrete,price_levels=41",
    "threshold",
    "paper",
    "value",
]


def learn(agent, seed):
    config, changes = AGENTS[agent]
    validation = read_config(config)["validation"] | {"references": []}
    folder = RUNS / f"{agent}-{seed}"
    train(config, folder, resume=True, seed=seed, validation=validation, **changes)
    return folder


def main(only):
    runs = {(agent, seed): learn(agent, seed) for agent in only or AGENTS for seed in SEEDS}
    if only:
        return
    policies = [*REFERENCES, *(folder.as_posix() for folder in runs.values())]
    run_sweep({"city": "small", "seeds": 20, "policy": policies}, RUNS / "sweep")
    write_text(figures.path("training-small"), (RUNS / "sweep/episodes.csv").read_text())
    points = [
        {"agent": agent, "seed": seed} | point
        for (agent, seed), folder in runs.items()
        for point in json.loads((folder / "run.json").read_text())["curve"]
    ]
    figures.store("curves-small", points)


if __name__ == "__main__":
    main(sys.argv[1:])
