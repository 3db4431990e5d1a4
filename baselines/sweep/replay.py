"""Whether a policy's stored episodes are still its own, found by playing some of them again."""

import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bikeshare_env.baselines.evaluation.episode import Episode
from bikeshare_env.baselines.generators import unseed_generators
from bikeshare_env.baselines.registry import is_built_in
from bikeshare_env.baselines.sweep.grid import Cell, Key
from bikeshare_env.baselines.sweep.runner import Failure, Outcome, Player
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.progress import progress_bar

_WORTH_A_REPLAY = 20  # After this many new episodes of a policy, one more costs little.


class Reuse:
    """Stands between a sweep and its store, so that a policy's old and new episodes never mix.

    A stale policy's episodes are deleted only when it has another to store in their place. So a
    policy that is broken for now, in any of its scenarios, loses nothing.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = [key for name in store.episode_keys() if (key := Key.parse(name))]
        self._stale: dict[str, Key] = {}  # For each such policy, the episode that shows it.
        self._confirmed: set[Key] = set()  # Stored episodes that a stale policy played again
        self._new: defaultdict[str, list[Cell]] = defaultdict(list)

    def known_outcomes(
        self, cells: Sequence[Cell], play: Player, restart: Callable[[], None], progress: bool
    ) -> tuple[dict[Key, Episode], dict[Key, Outcome]]:
        """The stored episodes that may be reused, and the outcomes of the replays.

        Args:
            restart: makes `play` use new processes.
        """
        self._compare_files(cells)
        stored = {cell.key: self._store.episode(str(cell.key)) for cell in cells}
        samples = self._samples(cells, stored)
        replays: dict[Key, Outcome] = {}
        differing: list[Cell] = []
        unseed_generators()  # Or a policy that draws from them might repeat its last run.
        with progress_bar("replays", len(samples), progress and bool(samples)) as advance:
            for cell, outcome in play([cell for cell, _ in samples.values()]):
                replays[cell.key] = outcome
                if not (self._is_stale(cell) or same_episode(outcome, samples[cell.key][1])):
                    self._stale[cell.key.policy] = cell.key
                    differing.append(cell)
                advance(1)
        if differing:
            restart()
            _explain(differing, replays, play)
        trusted = (cell.key for cell in cells if not self._is_stale(cell))
        return {key: episode for key in trusted if (episode := stored[key])}, replays

    def _is_stale(self, cell: Cell) -> bool:
        return cell.key.policy in self._stale

    def save(self, cell: Cell, episode: Episode) -> None:
        if proof := self._stale.get(cell.key.policy):
            stored = self._store.episode(str(cell.key))
            if stored and same_episode(stored, episode):
                self._confirmed.add(cell.key)
                return
            old = {key for key in self._keys if key.policy == proof.policy} - self._confirmed
            # The proof goes last, so that after a kill the next run still finds the rest stale.
            for key in sorted(old, key=lambda key: key == proof):
                self._store.delete_episode(str(key))
            del self._stale[proof.policy]
        self._store.save_episode(str(cell.key), episode)
        self._new[cell.key.policy].append(cell)

    def drop_superseded(self, cells: Sequence[Cell], failed: set[str]) -> None:
        """Delete what older files of a policy played, unless it is among those that `failed`."""
        files = {cell.key.policy: cell.key.files for cell in cells}
        for key in self._keys:
            if key.policy not in failed and files.get(key.policy, key.files) != key.files:
                self._store.delete_episode(str(key))

    def check_repeats(self, play: Player) -> None:
        """Tell a user's policy already on its first long run if it does not repeat."""
        firsts = [new[0] for new in self._new.values() if len(new) >= _WORTH_A_REPLAY]
        for cell, again in play([one for one in firsts if not is_built_in(one.entrant.name)]):
            first = self._store.episode(str(cell.key))
            if first and not same_episode(first, again):
                print(f"warning: {cell.entrant.label} {_no_repeat(cell)}", file=sys.stderr)

    def _compare_files(self, cells: Sequence[Cell]) -> None:
        """Other files give other keys, so there is only the reason to tell."""
        for cell in {cell.key.policy: cell for cell in cells}.values():
            files = {key.files for key in self._keys if key.policy == cell.key.policy}
            if files and cell.key.files not in files:
                _warn(cell, "has changed: its files are not those of its stored episodes")

    def _samples(
        self, cells: Sequence[Cell], stored: dict[Key, Episode | None]
    ) -> dict[Key, tuple[Cell, Episode]]:
        """A stored episode for each policy and scenario that has one.

        It may be of a seed that these cells lack, since new episodes would be stored beside it.
        """
        groups = {cell.key.group: cell for cell in cells}
        samples = {}
        for key in sorted(self._keys, key=lambda key: (key not in stored, key.seed, key)):
            if key.group in groups and (one := stored.get(key) or self._store.episode(str(key))):
                samples[key] = replace(groups.pop(key.group), key=key), one
        return samples


def same_episode(one: Outcome, other: Outcome) -> bool:
    """Whether both were played, and agree in all but their times."""
    if isinstance(one, Failure) or isinstance(other, Failure):
        return False
    names = vars(one).keys() - {"decision_seconds"}
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def _explain(differing: list[Cell], replays: dict[Key, Outcome], play: Player) -> None:
    """A second replay tells a policy that has changed from one that never repeats."""
    played = []
    for cell in differing:
        if isinstance(replays[cell.key], Failure):
            _warn(cell, f"now fails on seed {cell.seed}, which is stored")
        else:
            played.append(cell)
    for cell, again in play(played):
        if same_episode(again, replays[cell.key]):
            _warn(cell, f"has changed: on seed {cell.seed} it differs from its stored episode")
        else:
            _warn(cell, _no_repeat(cell))


def _no_repeat(cell: Cell) -> str:
    return (
        f"does not repeat under a seed: two plays of seed {cell.seed} differ. "
        "Its reset(seed) must forget the last episode and seed all of its randomness"
    )


def _warn(cell: Cell, finding: str) -> None:
    message = f"{cell.entrant.label} {finding}. All of its episodes are run afresh."
    print(f"warning: {message}", file=sys.stderr)
