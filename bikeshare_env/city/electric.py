"""What a city's files showed of its e-bikes."""

from dataclasses import dataclass

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.city.checks import Checked, checked
from bikeshare_env.city.shares import MAX_SHARE

TIME_FACTORS = 0.1, 2.0  # The least and the most
USUAL_BROKEN_SHARE = 0.035  # Of docked bikes. In a mixed fleet, any more are taken to be flat.
_LIMITS = {"ebike_time_factor": TIME_FACTORS, "refusal_share": (0, MAX_SHARE)}
_NOT_PRESET = ("ride_share", "refusal_share")


@dataclass(frozen=True)
class Electric(Checked):
    """Values for the settings of the same names, each None if the files could not show it.

    Attributes:
        ride_share: the share of e-bikes in the rides that the city's ride times are the mean of.
        refusal_share: for `fitted_shares`, which in a mixed fleet take this for the city's other
            one. That one also stands for the customers who found none of their kind.
    """

    ebike_share: float | None = None
    ebike_taste: float | None = None
    ebike_only_share: float | None = None
    classic_only_share: float | None = None
    ebike_time_factor: float | None = None
    ride_share: float | None = None
    refusal_share: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            low, high = _LIMITS.get(name, (0, 1))
            vars(self)[name] = None if value is None else float(checked(name, value, (), low, high))

    @property
    def settings(self) -> dict[str, float]:
        """Those that the electric world takes from it."""
        known = {name: value for name, value in vars(self).items() if value is not None}
        return {name: value for name, value in known.items() if name not in _NOT_PRESET}

    def to_array(self) -> Floats:
        """(7,) with NaN for None."""
        return np.array(list(vars(self).values()), float)

    @staticmethod
    def from_array(values: Floats) -> "Electric":
        return Electric(*(None if np.isnan(value) else value for value in values.tolist()))
