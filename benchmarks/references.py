"""Run a suite's reference policies, into the costs that ship with the package.

    python benchmarks/references.py FOLDER [POLICY...] [--suite NAME]

The folder keeps the episodes, so a run that was stopped goes on. Named policies are run again or
added, and the others keep their costs. Decision times are comparable only within one run, so a
named policy gets none until all are run together.
"""

import argparse
from pathlib import Path

from bikeshare_env.baselines.suite.card import yardsticks
from bikeshare_env.baselines.suite.references import references_file, shipped_card
from bikeshare_env.baselines.suite.run import new_card, references
from bikeshare_env.baselines.suite.tasks import play, tasks_from
from bikeshare_env.tasks import SUITES

# A suite that is not here has `none` and its yardstick.
POLICIES = {"v1": ("none", "threshold", "paper", "mip", "pilot", "value", "ppo", "learned")}


def main(suite, folder, named, jobs=None):
    tasks = tasks_from(suite)
    seeds = {name: task.seeds for name, task in tasks.items()}
    policies = named or POLICIES.get(suite.name, yardsticks(suite))
    runs = play(suite, policies, seeds, folder, jobs=jobs)
    if named and (shipped := shipped_card(suite)):
        kept = {row.policy: row for row in shipped.published}
        untimed = {policy: own._replace(decision_seconds=None) for policy, own in runs.items()}
        runs = kept | untimed
    card = new_card(suite, tasks, [], references(suite, list(runs.values())), fresh_seeds=False)
    card.save(references_file(suite))
    print(card)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("policies", nargs="*")
    parser.add_argument("--suite", choices=SUITES, default="v1")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_intermixed_args()
    main(SUITES[given.suite], given.folder, given.policies, given.jobs)
