"""What rates do not say of customers: they ride back, ride together, and turn bikes down."""

import math
from dataclasses import dataclass

from bikeshare_env.city.checks import Checked, checked

MAX_SHARE = 0.9  # Of groups and refusals


@dataclass(frozen=True)
class Shares(Checked):
    """Values for the settings of the same names.

    Attributes:
        return_share: of the two-way flow between stations, that made of trips and their returns.
        group_share, weekend_group_share: of customers, those who ride in a group of two or more.
        refusal_share: the chance that a customer turns down any one bike.
    """

    return_share: float
    group_share: float
    weekend_group_share: float
    refusal_share: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            highest = 1 if name == "return_share" else MAX_SHARE
            vars(self)[name] = float(checked(name, value, (), 0, highest))

    @property
    def join_chances(self) -> tuple[float, float]:
        """By day type, the chance q that one more joins a group. A share (1 - q)² ride alone."""
        return 1 - math.sqrt(1 - self.group_share), 1 - math.sqrt(1 - self.weekend_group_share)
