"""What a city's files showed of its e-bikes."""

from dataclasses import dataclass

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.city.checks import Checked, checked

TIME_FACTORS = 0.1, 2.0  # The least and the most


@dataclass(frozen=True)
class Electric(Checked):
    """Values for the settings of the same names, each None if the files could not show it.

    Attributes:
        ride_share: the share of e-bikes in the rides that the city's ride times are the mean of.
    """

    ebike_share: float | None = None
    ebike_taste: float | None = None
    ebike_only_share: float | None = None
    classic_only_share: float | None = None
    ebike_time_factor: float | None = None
    ride_share: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            low, high = TIME_FACTORS if name == "ebike_time_factor" else (0, 1)
            vars(self)[name] = None if value is None else float(checked(name, value, (), low, high))

    @property
    def settings(self) -> dict[str, float]:
        """Those that were measured."""
        known = {name: value for name, value in vars(self).items() if value is not None}
        known.pop("ride_share", None)
        return known

    def to_array(self) -> Floats:
        """(6,) with NaN for None."""
        return np.array(list(vars(self).values()), float)

    @staticmethod
    def from_array(values: Floats) -> "Electric":
        return Electric(*(None if np.isnan(value) else value for value in values.tolist()))
