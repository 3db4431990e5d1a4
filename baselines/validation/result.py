"""A validation's measures, as a table and as JSON."""

from dataclasses import asdict, dataclass
from textwrap import fill
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.city import City, FitReport
from bikeshare_env.files import PathLike
from bikeshare_env.wording import count, printable, text_table

FORMAT_VERSION = 1
STATES = ("empty", "full")


@dataclass(frozen=True, eq=False)
class Validation:
    """Attributes:
    city, fit: as fitted on the earlier days.
    dates: the weekdays compared.
    stations: (C,) the indices of the stations compared.
    shares: for each row, (runs, 2, C) the percent of open daytime that they were empty and full.
    moves_a_day: the bikes that the operator is inferred to have brought to stations.
    weather_explained: of the held-out days' log trips, beyond month and weekend.
    """

    city: City
    fit: FitReport
    dates: NDArray[np.datetime64]
    stations: Ints
    shares: dict[str, Floats]
    policy: str
    trucks: int
    moves_a_day: float
    weather_explained: float | None

    def measures(self, row: str, state: str) -> dict[str, Any]:
        """A correlation is None if either side is the same at every station."""
        runs = self.shares[row][:, STATES.index(state)]
        ours, record = runs.mean(axis=0), self.shares["recorded"][0, STATES.index(state)]
        return {
            "share": float(ours.mean()),
            "share_ci": estimate(runs.mean(axis=1)).interval,
            "pearson": _correlation(ours, record),
            "spearman": _correlation(rankdata(ours), rankdata(record)),
            "error": float(np.abs(ours - record).mean()),
        }

    def rows(self) -> dict[str, tuple[str, list[str]]]:
        """What each row is, and what it is told of the held-out days beyond midnight's fills."""
        weather = ["the weather"] if self.fit.weather else []
        stand_in = f"{self.policy} with {count(self.trucks, 'truck')}"
        return {
            "recorded": ("What the stations reported.", []),
            "frozen": ("The midnight fills, kept all day. This is the baseline to beat.", []),
            "replayed": ("The real trips.", ["the trips", "the operator's moves"]),
            "drawn": ("Demand drawn from the fit.", [*weather, "the operator's moves"]),
            "restored": (
                "As drawn, with hidden demand and walking.",
                [*weather, "the operator's moves"],
            ),
            "policy": (f"As drawn, with {stand_in} in the operator's place.", weather),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `bikeshare validate --json` prints."""
        rows: dict[str, dict[str, Any]] = {
            row: {state: self.measures(row, state) for state in STATES} | {"hindsight": hindsight}
            for row, (_, hindsight) in self.rows().items()
        }
        rows["policy"] |= {"name": self.policy, "trucks": self.trucks}
        return {
            "format_version": FORMAT_VERSION,
            "days": self.dates.astype(str).tolist(),
            "stations": len(self.stations),
            **rows,
            "moves_a_day": self.moves_a_day,
            "weather_explained": self.weather_explained,
            "fit": asdict(self.fit),
        }

    def summary(self) -> str:
        text = (
            f"{count(len(self.stations), 'station')} from 07:00 to 22:00, on "
            f"{count(len(self.dates), 'held-out weekday')} from {self.dates[0]} to "
            f"{self.dates[-1]}. Each day starts from its recorded midnight fills. The operator "
            f"brought about {self.moves_a_day:,.0f} bikes a day."
        )
        if (share := self.weather_explained) is not None and share >= 0:
            text += f" Weather explains {share:.0%} of the held-out days' variance."
        elif share is not None:
            text += f" Allowing for weather adds {-share:.0%} to the held-out days' variance."
        return text

    def legend(self) -> list[str]:
        return [
            f"{row}: {what}" + (f" Uses hindsight: {' and '.join(told)}." if told else "")
            for row, (what, told) in self.rows().items()
        ]

    def table(self, state: str) -> tuple[list[str], list[list[str]]]:
        """The header and the rows."""
        rows = []
        for row, (_, hindsight) in self.rows().items():
            found, runs = self.measures(row, state), self.shares[row][:, STATES.index(state)]
            scores = [
                "-" if found[key] is None else f"{found[key]:.2f}"
                for key in ("pearson", "spearman", "error")
            ]
            share = f"{estimate(runs.mean(axis=1)):.2f}"
            rows.append(
                [
                    row,
                    share,
                    *(["", "", ""] if row == "recorded" else scores),
                    "yes" * bool(hindsight),
                ]
            )
        return [
            f"time {state}",
            "share, %",
            "Pearson",
            "Spearman",
            "error, points",
            "hindsight",
        ], rows

    def save(self, folder: PathLike) -> None:
        """Write validation.json, and a report that maps the recorded beside the simulated."""
        from bikeshare_env.baselines.validation.maps import write_validation

        write_validation(self, folder)

    def __str__(self) -> str:
        tables = [text_table(*self.table(state)) for state in STATES]
        return printable(
            "\n\n".join([fill(self.summary(), 100), *tables, "\n".join(self.legend())])
        )


def _correlation(ours: Floats, record: Floats) -> float | None:
    return float(np.corrcoef(ours, record)[0, 1]) if np.ptp(ours) and np.ptp(record) else None
