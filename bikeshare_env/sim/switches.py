"""Which of the simulator's mechanisms a scenario has on."""

from typing import NamedTuple

from bikeshare_env.sim.scenario import Scenario


class Switches(NamedTuple):
    """Kernels ask these. The arrays of a mechanism that is off are empty, and must not be read.

    A switch that is None is off, and its code is not even compiled. Each pattern of None is
    compiled apart, so there are only three: all of them, `electric` alone, and none.
    """

    operator_view: bool | None = None  # Traffic is counted, and bikes out of service are shown.
    broken_bikes: bool | None = None  # Bikes out of service are kept track of.
    weather: bool | None = None  # Weather is kept track of, though it may never change.
    return_trips: bool | None = None
    groups: bool | None = None
    refusals: bool | None = None  # Customers turn some bikes down.
    walking: bool | None = None
    replay: bool | None = None  # An episode starts on the held-out trips.
    electric: bool | None = None  # Some bikes are e-bikes.


def switches_of(scenario: Scenario) -> Switches:
    shown = scenario.operator_view
    switches = Switches(
        operator_view=shown,
        broken_bikes=shown or scenario.has_broken_bikes,
        weather=shown or scenario.weather,
        return_trips=scenario.shares.return_share > 0,
        groups=any(scenario.shares.join_chances),
        refusals=scenario.shares.refusal_share > 0,
        walking=scenario.walk_share > 0,
        replay=scenario.demand == "replay",
        electric=scenario.has_ebikes or None,
    )
    return switches if any(switches) else Switches()
