"""Building each policy before a sweep starts, so that a misspelt one stops it at once."""

from collections.abc import Sequence

from bikeshare_env.baselines.sweep.grid import Cell, Inputs, make_cells
from bikeshare_env.baselines.sweep.runner import Runner
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario


def trial_cells(cells: Sequence[Cell], inputs: Inputs) -> list[Cell]:
    """A cell for each policy in a city that is quick to build it for, which joins the inputs."""
    tiny = Scenario("tiny")
    inputs.add(tiny)
    entrants = {cell.key.policy: cell.entrant for cell in cells}.values()
    return [cell for entrant in entrants for cell in make_cells(tiny, 0, entrant, [0], "trial")]


def check_policies(runner: Runner, trials: Sequence[Cell], cells: Sequence[Cell]) -> None:
    """Raise a mistake in a name or its settings, which shows as the same error on any city.

    Every other fault is left to fail the policy's own episodes. The runner remembers a build that
    ends or hangs its process, and does not wait for it again on every seed.
    """
    one_a_scenario = {cell.key.group: cell for cell in cells}.values()
    for trial, failure in list(runner.build(trials)):
        if failure and (failure.mistake or failure.lost):
            own = [cell for cell in one_a_scenario if cell.key.policy == trial.key.policy]
            mistakes = {found and found.mistake for _, found in runner.build(own)}
            if failure.mistake and mistakes == {failure.mistake}:
                raise InputError(failure.mistake)
