"""The search behind the `-2` names: it resumes, and its winners are their defaults."""

from pathlib import Path

import polars as pl
import pytest

from bikeshare_env.built_in import BUILT_IN

ROOT = Path(__file__).parents[2]
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT)
    from benchmarks.policies import retune


def test_the_winners_are_the_defaults():
    winners = pl.read_csv(ROOT / "docs/results/retuning.csv").filter("won")
    assert len(winners)
    for name, setting, value in winners.select("policy", "setting", "value").rows():
        traits = BUILT_IN[name]
        assert getattr(traits.settings_class()(**traits.defaults), setting) == value, name


def test_a_killed_search_plays_only_what_it_lacks_unless_episodes_have_changed(tmp_path):
    path, played, factor = tmp_path / "costs.jsonl", [], 1

    def play(policy, task, seed):
        played.append(seed)
        return factor * seed

    def run():
        played.clear()
        cost = retune.Costs(path, play)
        return [cost("policy", "task", seed) for seed in (1, 2, 3, 4)], played

    assert run() == ([1, 2, 3, 4], [1, 2, 3, 4])
    path.write_text(path.read_text()[:-5])
    assert run() == ([1, 2, 3, 4], [3, 4])
    assert run() == ([1, 2, 3, 4], [4])
    factor = 10
    assert run() == ([10, 20, 30, 40], [4, 1, 2, 3, 4])


def test_the_race_has_seeds_of_its_own_and_none_is_reported():
    search, race = (retune.episodes_of(*seeds, short=False) for seeds in ((0, 8), (8, 40)))
    assert search.keys() == retune.SUITE.tasks.keys()
    seeds = [seed for part in (search, race) for task in part.values() for seed in task]
    assert len(set(seeds)) == len(seeds)
    assert max(seeds) < 10**6
