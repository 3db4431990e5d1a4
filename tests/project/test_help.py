import re

import pytest
import typer.main
from typer.testing import CliRunner

from bikeshare_env.cli.app import app
from bikeshare_env.cli.options import scenario_settings
from bikeshare_env.sim import Scenario

VERBS = list(typer.main.get_command(app).commands)


def help_of(*words):
    return CliRunner().invoke(app, [*words, "--help"], terminal_width=80).stdout


def test_no_summary_is_cut_short():
    summaries = help_of().partition("Commands:")[2].strip().splitlines()
    assert len(summaries) == len(VERBS) and not [one for one in summaries if one.endswith("...")]


@pytest.mark.parametrize("verb", VERBS)
def test_help_shows_no_python_types_and_lists_every_setting(verb):
    text = help_of(verb)
    assert "list[" not in text
    if "--set" in text:
        assert set(Scenario.model_fields) - set(re.findall(r"\w+", text)) == set()


def test_the_defaults_in_the_help_can_be_given_back_to_set():
    section = help_of("evaluate").partition("Scenario settings")[2]
    pairs = re.findall(r"^  (\w+=\S+)", section, re.MULTILINE)
    given = scenario_settings(pairs)
    assert set(given) == set(Scenario.model_fields) - {"city", "days"}
    assert Scenario("tiny", **given) == Scenario("tiny")
    words = " ".join(section.split())
    assert "road_factor=1 Km of road for a km of straight line. [realistic: 1.3]" in words
