"""Which of the simulator's mechanisms a scenario has on."""

from typing import NamedTuple

from bikeshare_env.sim.scenario import Scenario


class Switches(NamedTuple):
    """Kernels ask these. The arrays of a mechanism that is off are empty, and must not be read."""

    operator_view: bool  # Rentals and returns are counted, and bikes out of service are shown.
    broken_bikes: bool  # Bikes out of service are kept track of.
    weather: bool  # Weather is kept track of. Without the setting `weather`, it never changes.
    return_trips: bool
    groups: bool
    refusals: bool  # Customers turn some bikes down.
    walking: bool
    replay: bool  # An episode starts on the held-out trips.


def switches_of(scenario: Scenario) -> Switches:
    shown = scenario.operator_view
    return Switches(
        operator_view=shown,
        broken_bikes=shown or scenario.has_broken_bikes,
        weather=shown or scenario.weather,
        return_trips=scenario.shares.return_share > 0,
        groups=any(scenario.shares.join_chances),
        refusals=scenario.shares.refusal_share > 0,
        walking=scenario.walk_share > 0,
        replay=scenario.demand == "replay",
    )
