"""Run the suite's reference policies, into the costs that ship with the package.

    python benchmarks/references.py FOLDER [POLICY...]

The folder keeps the episodes, so a run that was stopped goes on. Named policies are run again or
added, and the others keep their costs. Decision times are comparable only within one run, so a
named policy gets none until all are run together.
"""

import sys
from pathlib import Path

from bikeshare_env.baselines.suite.card import REFERENCES, read_card
from bikeshare_env.baselines.suite.run import new_card, references
from bikeshare_env.baselines.suite.tasks import FIRST_SEED, play, tasks_from

POLICIES = ("none", "threshold", "paper", "mip", "pilot", "value", "ppo", "learned")


def main(folder, named):
    tasks = tasks_from(FIRST_SEED)
    seeds = {name: task.seeds for name, task in tasks.items()}
    runs = play(named or POLICIES, seeds, folder)
    if named and REFERENCES.exists():
        kept = {row.policy: row for row in read_card(REFERENCES).published}
        untimed = {policy: own._replace(decision_seconds=None) for policy, own in runs.items()}
        runs = kept | untimed
    card = new_card(tasks, [], references(list(runs.values())), fresh_seeds=False)
    card.save(REFERENCES)
    print(card)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
