"""What an operator asks: the service that a contract demands, and the price of a truck."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pydantic import Field

from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.settings import Settings

SERVICE = "service_level"
# The metrics that a target may name, with their titles. Minutes are for a station and a day.
MEASURES = {
    SERVICE: "service",
    "empty_minutes": "minutes empty",
    "full_minutes": "minutes full",
}


class Target(NamedTuple):
    """The least service level, as a share, or the most minutes for a station in a day."""

    metric: str
    limit: float

    def loss(self, level: float) -> float:
        """A level on a scale where 0 is perfect."""
        return 1 - level if self.metric == SERVICE else level

    def met_by(self, level: float) -> bool:
        return level >= self.limit if self.metric == SERVICE else level <= self.limit

    def surely_met_by(self, level: Estimate) -> bool:
        return level.interval is not None and all(map(self.met_by, level.interval))

    def __str__(self) -> str:
        if self.metric == SERVICE:
            return f"{100 * self.limit:g}% service"
        return f"at most {self.limit:g} {MEASURES[self.metric]} a station a day"


class Question(Settings):
    """The targets, all of which a mix must meet, and what a truck costs an hour."""

    targets: tuple[Target, ...]
    truck_hour_cost: float = Field(ge=0, le=1e9)

    @property
    def wanted(self) -> str:
        return " and ".join(map(str, self.targets))

    def format(self, metric: str, level: Estimate) -> str:
        """A level, with enough digits that a near miss does not read as the target itself."""
        scale, unit = (100, "%") if metric == SERVICE else (1, "")
        limits = [scale * one.limit for one in self.targets if one.metric == metric]
        mean = scale * level.mean
        digits = 1
        while digits < 4 and any(0 < abs(mean - limit) < 0.5 / 10**digits for limit in limits):
            digits += 1
        margin = "" if level.margin is None else f" ± {scale * level.margin:.{digits}f}"
        return f"{mean:.{digits}f}{unit}{margin}"


def ask(
    target: float | Mapping[str, float] | None, truck_hour_cost: float | None
) -> Question | None:
    """The question in `write_report`'s arguments, if there is one."""
    if target is None and truck_hour_cost is None:
        return None
    limits = target if isinstance(target, Mapping) else {SERVICE: target}
    if target is None or not limits or truck_hour_cost is None:
        raise InputError("the cheapest mix needs both a target and the cost of a truck-hour")
    targets = tuple(_target(metric, limit) for metric, limit in limits.items())
    return Question(targets=targets, truck_hour_cost=truck_hour_cost)


def _target(metric: str, given: object) -> Target:
    if metric not in MEASURES:
        raise InputError(unknown("measure", metric, MEASURES))
    try:
        limit = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"the target for {metric} is a number, not {given!r}") from None
    if metric == SERVICE and not 0 <= limit <= 1:
        raise InputError(
            f"the target is a share from 0 to 1, such as 0.95, not {limit:g}. "
            "For minutes, name the measure, as in empty_minutes=30"
        )
    if not 0 <= limit <= DAY_MINUTES:
        raise InputError(
            f"the target for {metric} is for one station in one day, "
            f"so it is from 0 to {DAY_MINUTES:,}, not {limit:g}"
        )
    return Target(metric, limit)


def parse_targets(texts: Iterable[str]) -> dict[str, float]:
    """Read `0.97`, `97%` or `empty_minutes=30`. The last one given for a measure counts."""
    limits = {}
    for text in texts:
        name, _, number = text.strip().rpartition("=")
        metric = name.strip().lower().replace("-", "_") or SERVICE
        percent = metric == SERVICE and number.endswith("%")
        try:
            limits[metric] = float(f"{number[:-1].strip()}e-2" if percent else number)
        except ValueError:
            raise InputError(
                f"write a target as 0.97, 97%, empty_minutes=30 or full_minutes=10, not {text!r}"
            ) from None
    return limits
