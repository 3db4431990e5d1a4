"""Run the suite's reference policies, into the costs that ship with the package.

    python benchmarks/references.py FOLDER [POLICY...]

The folder keeps the episodes, so a run that was stopped goes on. Named policies are run again or
added, and the others keep their costs.
"""

import sys
from pathlib import Path

from bikeshare_env.baselines.suite.card import REFERENCES, read_card
from bikeshare_env.baselines.suite.run import new_card, references
from bikeshare_env.baselines.suite.tasks import FIRST_SEED, play, tasks_from

POLICIES = ("none", "threshold", "paper", "mip", "pilot", "value", "ppo", "learned")

if __name__ == "__main__":
    folder, *named = sys.argv[1:]
    tasks = tasks_from(FIRST_SEED)
    kept = read_card(REFERENCES).published if named and REFERENCES.exists() else []
    runs = {row.policy: row for row in kept}
    seeds = {name: task.seeds for name, task in tasks.items()}
    runs |= play(named or POLICIES, seeds, Path(folder))
    card = new_card(tasks, [], references(list(runs.values())), fresh_seeds=False)
    card.save(REFERENCES)
    print(card)
