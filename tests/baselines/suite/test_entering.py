"""Entering a policy in the suite, and checking its card."""

import json
import subprocess
import time

import pytest
from command import COMMAND, bikeshare, spawned

from bikeshare_env import InputError
from bikeshare_env.baselines import benchmark, make_policy, suite
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.baselines.suite import TASKS, read_card, run, verify
from bikeshare_env.baselines.suite.audit import faults, unlike_shipped
from bikeshare_env.baselines.suite.card import REFERENCES
from bikeshare_env.policies.learned import LearnedPolicy, ShippedPolicy
from bikeshare_env.policies.ppo.policy import PPO_WEIGHTS
from bikeshare_env.sim import Scenario
from bikeshare_env.tasks import V1

QUIET = {"jobs": 1, "progress": False}
MINE = """
from bikeshare_env import InputError
from bikeshare_env.baselines.rules import NoControl

class Fussy(NoControl):
    def __init__(self, scenario):
        print("building")
        if scenario.stations != 354:
            raise InputError("<b>only</b> 354 stations")
        super().__init__(scenario)
        self.trucks = scenario.trucks

    def act(self, observation):
        return super().act(observation) if self.trucks else 1 / 0
"""


class Idle(NoControl):
    pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    benchmark(Idle, place := tmp_path_factory.mktemp("entry"), **QUIET)
    return place


@pytest.fixture
def tiny_entry(tiny_suite, tmp_path):
    """Verifying replays `value`, which is slow in the real suite."""
    benchmark(Idle, place := tmp_path / "entry", fresh_seeds=True, **QUIET)
    return place


def edited(folder, path, change):
    content = json.loads((folder / "card.json").read_text())
    change(content)
    path.write_text(json.dumps(content))
    return path


def test_doing_nothing_scores_nothing(folder):
    (row,) = (card := read_card(folder)).results
    assert (row.policy, row.score, row.score_ci) == ("Idle", 0, [0, 0])
    assert row.ratio_to_value == card.published[0].ratio_to_value > 2
    assert row.decision_seconds > 0
    assert "* Idle" in (folder / "report.html").read_text()


def test_the_references_are_shown_without_running_any():
    shown = json.loads(bikeshare("benchmark", "--json").stdout)
    assert shown["results"] == []
    for row in shown["published"]:
        assert {"policy", "score", "score_ci", "ratio_to_value", "tasks"} <= row.keys()
        assert list(row["tasks"]) == list(TASKS)


@pytest.mark.slow
def test_a_killed_run_goes_on_and_a_failed_task_spares_the_others(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    arguments = ["benchmark", "--policy", "mine:Fussy", "-o", "out", "--jobs", "1", "--json"]
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, stderr=subprocess.DEVNULL) as first:
        while len(list(tmp_path.glob("out/episodes/*.npz"))) < 3 and first.poll() is None:
            time.sleep(0.02)
        first.kill()
    second = spawned(*arguments, cwd=tmp_path)
    (row,) = json.loads(second.stdout)["results"]
    assert second.returncode == 1
    assert "episodes are stored" in second.stderr
    assert row["score"] is row["ratio_to_value"] is None
    assert [task for task, score in row["tasks"].items() if score != 0] == list(row["errors"])
    assert list(row["errors"]) == ["prices", "unseen-strip", "unseen-river"]
    assert "ZeroDivisionError" in row["errors"]["prices"]
    line = "mine:Fussy failed on the task unseen-strip: InputError: policy mine:Fussy: <b>only</b>"
    assert line in str(read_card(tmp_path / "out"))
    assert "<b>" not in (tmp_path / "out/report.html").read_text()


def test_fresh_seeds_rerun_the_two_references_and_survive_a_stop(tiny_suite, tmp_path, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(KeyboardInterrupt):
        broken.setattr(run, "references", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        benchmark("value", tmp_path, fresh_seeds=True, **QUIET)
    stored = set(tmp_path.glob("episodes/*"))
    card = benchmark("value", tmp_path, fresh_seeds=True, **QUIET)
    assert set(tmp_path.glob("episodes/*")) == stored
    assert [row.policy for row in card.published] == ["none", "value"]
    assert card.results[0].ratio_to_value == 1
    assert verify(card, "value", **QUIET).repeats
    again = benchmark("value", tmp_path, fresh_seeds=True, **QUIET)
    assert 2**32 <= again.tasks["paper"].seeds[0] != card.tasks["paper"].seeds[0]


def test_an_entrys_card_is_never_lost(folder, tmp_path):
    (tmp_path / "card.json").write_bytes(entered := (folder / "card.json").read_bytes())
    shown = bikeshare("benchmark", "-o", tmp_path)
    assert (shown.returncode, len(shown.stderr.splitlines())) == (0, 1)
    assert "holds the card of Idle, so nothing is written" in shown.stderr
    assert (tmp_path / "card.json").read_bytes() == entered


def test_another_policys_card_is_kept_under_a_new_name(tiny_entry):
    entered = (tiny_entry / "card.json").read_bytes()
    with pytest.warns(UserWarning, match="the earlier card, of Idle, is now"):
        benchmark("none", tiny_entry, fresh_seeds=True, **QUIET)
    assert (tiny_entry / "card-1.json").read_bytes() == entered


def test_a_card_with_a_score_is_kept_when_its_policy_now_fails(folder, tmp_path):
    (tmp_path / "card.json").write_bytes(entered := (folder / "card.json").read_bytes())
    broken = type("Idle", (NoControl,), {"act": lambda self, observation: 1 / 0})
    with pytest.warns(UserWarning, match="the earlier card, of Idle, is now"):
        assert benchmark(broken, tmp_path, **QUIET).results[0].score is None
    assert (tmp_path / "card-1.json").read_bytes() == entered


def test_shipped_costs_are_not_used_for_a_task_that_has_changed(monkeypatch):
    monkeypatch.setitem(V1.tasks["scarce"].settings, "trucks", 3)
    with pytest.raises(InputError, match=r"task scarce .* fresh seeds"):
        benchmark()


def test_a_card_repeats_with_its_own_policy_alone(tiny_entry):
    assert verify(tiny_entry, Idle, **QUIET).repeats
    other = bikeshare("benchmark", "--verify", tiny_entry, "--policy", "random", "--jobs", 1)
    assert other.returncode == 1
    assert other.stdout.endswith("does not repeat.\n")


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda card: card["results"][0].update(score=50.0), "do not follow from its costs"),
        (lambda card: card["published"][0]["costs"]["paper"].reverse(), "not those that ship"),
        (lambda card: card["tasks"]["strike"].update(fingerprint="0"), "task strike is not"),
        (lambda card: card["tasks"]["paper"]["seeds"].reverse(), "seeds are not the suite's"),
    ],
)
def test_an_altered_card_has_a_fault(folder, tmp_path, change, problem):
    card = read_card(edited(folder, tmp_path / "card.json", change))
    assert problem in " ".join([*faults(card), *unlike_shipped(card).values()])


def test_a_card_has_no_fault_after_a_tool_has_sorted_its_keys(folder, tmp_path):
    card = json.loads((folder / "card.json").read_text())
    (tmp_path / "card.json").write_text(json.dumps(card, sort_keys=True))
    assert list(faults(read_card(tmp_path))) == []


def test_a_name_on_a_card_is_never_loaded(tiny_entry, tmp_path):
    (tmp_path / "trap.py").write_text("open('sprung', 'w')")
    card = tmp_path / "renamed.json"
    edited(tiny_entry, card, lambda content: content["results"][0].update(policy="trap:P"))
    unnamed = bikeshare("benchmark", "--verify", card, cwd=tmp_path)
    assert "name the policy" in unnamed.stderr
    assert "'trap:P'" in unnamed.stderr
    named = bikeshare("benchmark", "--verify", card, "--policy", "none", "--jobs", 1, cwd=tmp_path)
    assert named.returncode == 0
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda card: card.pop("suite"), "not a result card"),
        (lambda card: card.update(suite="v9"), "upgrade"),
        (lambda card: card.update(format_version=2), "upgrade"),
        (lambda card: card.update(format_version="1"), "damaged card: format_version"),
        (lambda card: card.pop("format_version"), "damaged card: format_version"),
        (lambda card: card.update(suite=None), "damaged card: suite"),
        (lambda card: card["tasks"].pop("paper"), "tasks are not those"),
        (lambda card: card["results"][0]["costs"]["paper"].pop(), "one cost for each seed"),
        (lambda card: card["results"][0]["costs"].pop("paper"), "costs or an error"),
        (lambda card: card["results"][0]["tasks"].pop("paper"), "figure for each task"),
        (lambda card: card["results"][0].update(score="9"), r"results\.0\.score"),
        (lambda card: card["published"].pop(0), "lacks the costs of 'none'"),
    ],
)
def test_a_damaged_card_is_refused_with_its_cause(folder, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_card(edited(folder, tmp_path / "card.json", change))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_card_opens_as_a_windows_shell_saves_it(tmp_path, encoding):
    (path := tmp_path / "card.json").write_text(REFERENCES.read_text(), encoding)
    assert read_card(path) == suite.read_card(REFERENCES)


@pytest.mark.parametrize(("name", "kind"), [("mip", LearnedPolicy), ("ppo", ShippedPolicy)])
def test_a_run_with_a_policys_name_keeps_its_meaning_with_a_warning(
    name, kind, tmp_path, monkeypatch
):
    (tmp_path / name).mkdir()
    (tmp_path / name / "policy.npz").write_bytes(PPO_WEIGHTS.read_bytes())
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match=f"your training run \\(./{name}\\)"):
        assert type(make_policy(name, Scenario("tiny"))) is kind
