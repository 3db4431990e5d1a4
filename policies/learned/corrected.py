"""`value`'s pricer and router, with a (fills,) `curve` added to V."""

import numpy as np

from bikeshare_env.arrays import Floats, read_only
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.policies.routing.router import Router
from bikeshare_env.policies.value.electric.pricer import ElectricPricer
from bikeshare_env.policies.value.electric.router import ElectricRouter
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.policies import ValueSettings
from bikeshare_env.policies.value.pricer import ValuePricer
from bikeshare_env.policies.value.utility import ValueUtility, find_plateau

_ROUTE_MINUTES = 80  # Routes seldom reach further. Later steps have no correction, or a stale one.


class CorrectedPricer(ValuePricer):
    curve: Floats | None = None

    def _events(self, day: int, step: int, level: float) -> Floats:
        events = super()._events(day, step, level)
        return events if self.curve is None else read_only(events + self.curve)


class CorrectedRouter(Router):
    """A curve serves for routes that are planned up to `minutes` after it is first used."""

    curve: Floats | None = None

    def __init__(self, table: ValueTable, settings: ValueSettings, minutes: int) -> None:
        super().__init__(table.scenario, settings, ValueUtility(table, settings.flatness).on)
        self._flatness = settings.flatness
        self._rows = (minutes + _ROUTE_MINUTES) // table.scenario.step_minutes

    def reset(self) -> None:
        super().reset()
        self._plain: Utility | None = None
        self._added: Floats | None = None

    def _current(self, utility: Utility, now: int) -> Utility:
        if self.curve is None:
            return utility
        if utility is not self._plain:
            self._plain = utility
            self._added = None
            self._corrected = Utility(*map(np.array, utility))
        if self.curve is not self._added:
            self._added = self.curve
            soon = slice(now, now + self._rows)
            low, high, events, offsets = self._corrected
            np.add(utility.events[soon], self.curve, out=events[soon])
            find_plateau(Utility(low[soon], high[soon], events[soon], offsets), self._flatness)
        return self._corrected


class CorrectedElectricPricer(CorrectedPricer, ElectricPricer):
    pass


class CorrectedElectricRouter(ElectricRouter):
    curve: Floats | None = None

    def _events(self, day: int, step: int, level: float) -> Floats:
        events = super()._events(day, step, level)
        return events if self.curve is None else read_only(events + self.curve)
