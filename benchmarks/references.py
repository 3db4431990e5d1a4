"""Run a suite's reference policies, into the costs that ship with the package.

    python benchmarks/references.py FOLDER [POLICY...] [--suite NAME] [--jobs N]
    python benchmarks/references.py --cards CARD...

The folder keeps the episodes, so a run that was stopped goes on. Named policies are run again or
added, and the others keep their costs. The yardstick runs beside them, and their decision times
are scaled as its own must be to match the one that ships.

`--cards` runs nothing. It adds those cards' results, each of which has an entry, a track and a
training seed, in place of any earlier runs of those entries. They stay when the policies are rerun.
"""

import argparse
from pathlib import Path

from bikeshare_env.baselines.suite.audit import faults
from bikeshare_env.baselines.suite.card import read_card, yardsticks
from bikeshare_env.baselines.suite.comparison.rows import rows_of
from bikeshare_env.baselines.suite.references import references_file, shipped_card
from bikeshare_env.baselines.suite.run import new_card, references
from bikeshare_env.baselines.suite.tasks import play, tasks_from
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.tasks import SUITES

# A suite that is not here has `none` and its yardstick.
RETUNED = "threshold-2", "paper-2", "mip-2", "pilot-2", "value-2"
POLICIES = {
    "v1": ("none", "threshold", "paper", "mip", "pilot", "value", "ppo", "learned", "learned-2"),
    "v2": ("none", *RETUNED, "value", "value-router", "ppo", "learned", "learned-2"),
}
DECLARED = "entry", "training_seed", "track", "training_minutes"


def run_policies(suite, folder, named, jobs=None):
    tasks = tasks_from(suite)
    seeds = {name: task.seeds for name, task in tasks.items()}
    policies = [suite.yardstick, *named] if named else POLICIES.get(suite.name, yardsticks(suite))
    runs = play(suite, list(dict.fromkeys(policies)), seeds, folder, jobs=jobs)
    shipped = shipped_card(suite)
    rows = {row.policy: row for row in shipped.published if named or row.entry} if shipped else {}
    yardstick = runs[suite.yardstick]
    scale = rows.get(suite.yardstick, yardstick).decision_seconds / yardstick.decision_seconds
    for policy, own in runs.items():
        fields = {key: getattr(rows[policy], key) for key in DECLARED} if policy in rows else {}
        seconds = own.decision_seconds and scale * own.decision_seconds
        rows[policy] = own._replace(decision_seconds=seconds, **fields)
    if (kept := sorted(rows.keys() - runs.keys())) and shipped.tasks != tasks:
        raise SystemExit(f"the tasks have changed since {kept} ran: delete the shipped file first")
    save(new_card(suite, tasks, [], references(suite, list(rows.values())), fresh_seeds=False))


def add_cards(paths):
    cards = [(str(path), read_card(path)) for path in paths]
    suite = SUITES[cards[0][1].suite]
    if (shipped := shipped_card(suite)) is None:
        raise SystemExit(f"run the policies of suite {suite.name} first")
    for path, card in cards:
        if card.fresh_seeds or card.tasks != shipped.tasks or any(faults(card)):
            raise SystemExit(f"{path} is not a sound card on the seeds of suite {suite.name}")
    added = [one for row in rows_of(cards)[0] if not row.reference for one in row.results]
    entries = {row.entry for row in added}
    rows = {row.policy: row for row in shipped.published}
    rows = {name: row for name, row in rows.items() if row.entry not in entries - {None}}
    for row in added:
        if None in (row.entry, row.track, row.training_seed) or row.overpaid_burn_in:
            raise SystemExit(f"{row.policy} lacks an entry, a track or a seed, or broke a rule")
        # Only a built-in policy's name means anything to another user.
        name = row.policy if row.policy in BUILT_IN else f"{row.entry} (seed {row.training_seed})"
        seconds = rows[name].decision_seconds if name in rows else None
        rows[name] = row.model_copy(update={"policy": name, "decision_seconds": seconds})
    save(shipped.model_copy(update={"published": references(suite, list(rows.values()))}))


def save(card):
    card.save(references_file(SUITES[card.suite]))
    print(card)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("policies", nargs="*")
    parser.add_argument("--suite", choices=SUITES, default="v1")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--cards", nargs="+", type=Path)
    given = parser.parse_intermixed_args()
    if (given.folder is None) == (given.cards is None):
        parser.error("give either a folder or --cards")
    if given.cards:
        add_cards(given.cards)
    else:
        run_policies(SUITES[given.suite], given.folder, given.policies, given.jobs)
