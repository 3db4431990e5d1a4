"""Declaring an entry, and comparing cards. Most cards here hold made-up costs."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from command import bikeshare
from scipy import stats

from bikeshare_env import InputError
from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.suite import compare_cards, read_card, references, verify
from bikeshare_env.baselines.suite.card import Task
from bikeshare_env.baselines.suite.comparison.latex import escaped
from bikeshare_env.baselines.suite.run import new_card
from bikeshare_env.baselines.suite.scoring import Runs, scored
from bikeshare_env.tasks import SUITES, V1

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[3])
    from benchmarks import references as script

QUIET = {"jobs": 1, "progress": False}
OLD = Path(__file__).parents[2] / "fixtures/v2/card.json"
MADE_UP = V1._replace(name="made-up")
SPECIALS = "[a]_b & 50% #1 $x^2$ {~} \\input|<i>*--é λ 中\x1b[2J"


@pytest.fixture(autouse=True)
def made_up(monkeypatch, tmp_path):
    """A suite for the made-up cards. What ships for it, or for `other`, goes to `tmp_path`."""
    monkeypatch.setitem(SUITES, MADE_UP.name, MADE_UP)
    real = references.references_file
    for module in references, script:
        monkeypatch.setattr(
            module,
            "references_file",
            lambda suite: real(suite) if suite is V1 else tmp_path / f"{suite.name}.json",
        )


def card(entry="A", seed=0, share=0.3, first=0, policy="agent", fails=(), **more):
    """A result that costs about `share` of what `none` does. Seeds that start above 0 are fresh."""
    tasks = {
        name: Task(fingerprint=name, seeds=[first + 10 * place + n for n in range(4)])
        for place, name in enumerate(MADE_UP.tasks)
    }
    none = np.random.default_rng(first).uniform(800, 1200, (len(tasks), 4))

    def costs(share, key):
        noise = np.random.default_rng([first, key]).uniform(0.9, 1.1, none.shape)
        return dict(zip(tasks, (none * share * noise).tolist(), strict=True))

    rows = [Runs("none", costs(1, 100), {}, None), Runs("value", costs(0.4, 101), {}, None)]
    own = {task: one for task, one in costs(share, seed or 0).items() if task not in fails}
    errors = dict.fromkeys(fails, "broke")
    ours = Runs(policy, own, errors, None, entry=entry, training_seed=seed, **more)
    return new_card(MADE_UP, tasks, [ours], scored(rows, rows, MADE_UP), fresh_seeds=first > 0)


def rows(*cards, **options):
    return {row.entry: row for row in compare_cards(cards, **options).entries}


def test_an_entrys_runs_are_one_row_in_its_tracks_table(tmp_path):
    cards = [card("A", n, track="scratch", training_minutes=10.0 * (n + 1)) for n in range(3)]
    cards += [card("B", n, 0.31, track="planner") for n in range(2)]
    for place, one in enumerate(cards):
        one.save(tmp_path / f"{place}/card.json")
    folders = sorted(tmp_path.iterdir())
    printed = bikeshare("compare", *folders, "--against", "B", "--format", "json").stdout
    assert bikeshare("compare", *folders[::-1], "--against=B", "--format=json").stdout == printed
    a, b, value, none = json.loads(printed)["entries"]
    assert [row["entry"] for row in (a, b, value, none)] == ["A", "B", "value", "none"]
    assert [row["runs"] for row in (a, b, value)] == [3, 2, 1]
    assert [row["too_few_seeds"] for row in (a, b, value)] == [False, True, False]
    assert (a["training_minutes"], b["training_minutes"], b["improvement"]) == (20, None, None)

    ours, theirs = (np.vstack([one.matrix() for one in some]) for some in (cards[:3], cards[3:]))
    assert ours.shape == (3, 8)
    assert compare_cards(cards).matrices()["A"] == pytest.approx(ours)
    assert a["iqm"] == pytest.approx(stats.trim_mean(ours, 0.25, axis=None))
    assert a["improvement"] == pytest.approx(stats.mannwhitneyu(ours, theirs).statistic.mean() / 6)
    assert a["improvement_over"]["B"] == a["improvement"]
    assert a["profile"][70] == np.mean(ours > 70)
    for row in a, b, value:
        assert row["iqm_ci"][0] < row["iqm"] < row["iqm_ci"][1]

    text = bikeshare("compare", *folders, "--plot", tmp_path / "profiles.svg").stdout
    places = [text.index(part) for part in ("Track scratch", "\nA ", "Track planner", "\nB ")]
    assert places == sorted(places)
    assert "2 (too few)" in text
    assert (tmp_path / "profiles.svg").stat().st_size


def test_a_row_does_not_depend_on_the_others_and_its_ratio_is_the_cards():
    alone, beside = rows(one := card())["A"], rows(card("B", 1, first=500), one)["A"]
    assert (alone.iqm, alone.iqm_ci) == (beside.iqm, beside.iqm_ci)
    assert alone.cost_ratio == pytest.approx(one.results[0].ratio_to_value)


def test_a_result_given_twice_counts_once():
    found = compare_cards([card(), card(), card(None, None), card(None, None)])
    assert [(row.entry, row.runs) for row in found.entries[:2]] == [("A", 1), ("agent", 1)]
    assert "more than once" in str(found)


def test_results_that_name_no_entry_stay_apart():
    found = rows(card(None, None), card(None, None, 0.2), card("value"))
    assert set(found) == {"agent (card 1)", "agent (card 2)", "value", "value (reference)", "none"}
    assert found["value"].cost_ratio < 0.9  # It is against the reference.
    with pytest.raises(InputError, match="in several rows"):
        rows(card(), card("B"), against="agent")


def test_cards_on_fresh_seeds_are_each_scored_against_their_own_none():
    cards = [card("A", n, first=100 * (n + 1)) for n in range(3)]
    found = compare_cards(cards)
    assert found.matrices()["A"] == pytest.approx(np.vstack([one.matrix() for one in cards]))
    pooled = np.mean([one.matrix("value") for one in cards], 0)
    assert found.matrices()["value"] == pytest.approx(pooled)
    assert "different seeds" in str(found)


def test_a_failed_run_is_not_left_out_and_a_marked_one_comes_last():
    broken = card("A", 2, fails=["strike"])
    paid = card("B", share=0.1, metrics={"paper": {"burn_in_payouts": 9000.0}})
    found = compare_cards([card("A", 0), card("A", 1), broken, paid, card("C")])
    c, b, a = found.entries[:3]
    assert (c.entry, b.overpaid_burn_in, a.runs, a.iqm) == ("C", ["paper"], 3, None)
    assert "failed on strike" in str(found)
    assert "B (overpaid burn-in)" in found.to_latex()
    assert np.isnan(broken.matrix()).sum() == 1
    with pytest.raises(InputError, match="nothing can be set against it"):
        rows(broken, against="A")


def test_an_entry_that_costs_nothing_has_no_ratio_to_it():
    found = compare_cards(card(share=0), against="A")
    assert found.entries[1].cost_ratio is None
    json.dumps(found.to_dict(), allow_nan=False)


def with_task(one, **changes):
    paper = one.tasks["paper"].model_copy(update=changes)
    return one.model_copy(update={"tasks": one.tasks | {"paper": paper}})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: OLD, "different suites"),
        (lambda: with_task(card("B"), fingerprint="0"), "differ in the task paper"),
        (lambda: with_task(card("B"), seeds=[5, 6, 7, 8]), "neither is fresh"),
        (lambda: card(share=0.2), "both have training seed 0 of 'A'"),
        (lambda: card(seed=1, track="value"), "an entry has one track"),
        (lambda: card(track="value"), "an entry has one track"),
        (lambda: OLD.parents[1], "folders in it do"),
        (lambda: "nowhere", "does not exist"),
        (lambda: {}, "not a dict"),
    ],
)
def test_cards_that_do_not_go_together_are_refused(other, message):
    with pytest.raises(InputError, match=message):
        rows(card(), other())


def test_a_card_whose_tasks_are_not_the_suites_gets_a_note():
    real = read_card(OLD)
    assert "score it again" not in str(compare_cards(real))
    assert "The task paper on" in str(compare_cards(with_task(real, fingerprint="0")))
    assert "The seeds on" in str(compare_cards(with_task(real, seeds=list(range(5)))))


def test_edited_scores_are_not_believed():
    (row,) = (one := card()).results
    edited = row.model_copy(update={"tasks": dict.fromkeys(row.tasks, 99.0)})
    found = compare_cards(one.model_copy(update={"results": [edited]}))
    assert found.entries[0].iqm == rows(one)["A"].iqm
    assert "do not follow from its costs" in str(found)


def test_a_card_of_an_earlier_release_is_set_beside_this_ones_references():
    found, shipped = rows(OLD), references.shipped_card(V1)
    assert (found["none"].reference, found["none"].iqm) == (False, 0)
    assert found["paper"].scores == pytest.approx(shipped.matrix("paper"))


def test_a_name_stays_text_in_every_format():
    found = compare_cards(card(SPECIALS))
    assert "\x1b" not in str(found) + found.to_markdown() + str(card(policy=SPECIALS))
    (line, _) = (line for line in found.to_markdown().splitlines() if line.startswith("| \\[a"))
    assert line.replace("\\|", "").count("|") == 7
    assert "<i>" not in line
    assert found.to_latex().isascii()
    assert escaped("[a]_&--é λ中\\") == r"{}[a]\_\&-{}-\'{e} $\lambda$(U+4E2D)\textbackslash{}"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex")
def test_the_latex_compiles(tmp_path):
    signs = "".join(map(chr, [*range(32, 400), *range(0x391, 0x3CA), 0x2013, 0x2014, 0x2026]))
    names = [SPECIALS, "*", "[", *(signs[n : n + 40] for n in range(0, len(signs), 40))]
    tables = compare_cards([card(name) for name in names], against="*").to_latex()
    paper = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper)
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, input=b"")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"entry": " "}, "printable characters"),
        ({"entry": "a\nb"}, "printable characters"),
        ({"track": "scrach"}, "did you mean 'scratch'"),
        ({"training_seed": -1}, "whole number"),
        ({"training_seed": [0, 1, 2]}, "not 3 for 2"),
        ({"entry": "A", "training_seed": 0}, "a training seed of its own"),
        ({"training_minutes": float("nan")}, "from 0 up"),
        ({"training_minutes": "5"}, "from 0 up"),
        ({"policies": [], "track": "value"}, "name one to score"),
    ],
)
def test_a_bad_declaration_is_refused_before_anything_runs(given, message):
    with pytest.raises(InputError, match=message):
        benchmark(**{"policies": ["none", "random"]} | given)


def test_a_declaration_is_stored_and_another_seeds_card_is_kept(other_suite, tmp_path):
    words = [
        "benchmark",
        "--suite",
        "other",
        "--policy",
        "random",
        "--jobs",
        "1",
        "--track",
        "value",
        "-o",
        "out",
    ]
    bikeshare(*words, "--training-seed", 0, cwd=tmp_path)
    second = bikeshare(*words, "--training-seed", 1, "--training-minutes", 2.5, cwd=tmp_path)
    assert "is now out/card-1.json" in second.stderr
    (row,) = read_card(tmp_path / "out").results
    declared = row.entry, row.training_seed, row.track, row.training_minutes
    assert declared == ("random", 1, "value", 2.5)
    assert verify(tmp_path / "out", "random", **QUIET).repeats
    assert "name card-1.json" in bikeshare("compare", "out", cwd=tmp_path).stderr
    both = compare_cards(tmp_path.glob("out/card*.json"))
    assert both.entries[0].training_seeds == [0, 1]
    assert "the very same costs" in str(both)


def test_entries_that_ship_are_one_row_and_outlive_a_rerun(other_suite, tmp_path):
    script.run_policies(other_suite, tmp_path / "episodes", [], jobs=1)
    runs = [f"threshold:price={price}" for price in (0.2, 1, 3)]
    declared = {"entry": "ours", "training_seed": [0, 1, 2], "track": "scratch"}
    entered = benchmark(runs, tmp_path / "ours", suite="other", **declared, **QUIET)
    for _ in range(2):
        script.add_cards([tmp_path / "ours"])
    script.run_policies(other_suite, tmp_path / "episodes", [], jobs=1)

    shipped = benchmark(suite="other")
    assert shipped.matrix("ours") == pytest.approx(entered.matrix())
    shown = dict(shipped.ranked())
    assert set(shown) == {"none", "threshold", "ours (scratch, 3 runs)"}
    row, scores = shown["ours (scratch, 3 runs)"], [one.score for one in entered.results]
    assert row.score == pytest.approx(np.mean(scores))
    assert row.score_ci[1] - row.score > stats.sem(scores) * stats.t.ppf(0.975, 2)
    first = compare_cards(shipped).entries[0]
    assert (first.entry, first.reference, first.runs, first.track) == ("ours", True, 3, "scratch")
