"""A validation's measures, as a table and as JSON."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.validation.contest import Contest
from bikeshare_env.baselines.validation.influence import SCALES, correlation, influential
from bikeshare_env.city import City, FitReport
from bikeshare_env.data.log import some
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.wording import count, printable, text_table

FORMAT_VERSION = 1
# Each state's key, and its words after "time". The last needs files that tell the kinds apart.
STATES = {"empty": "empty", "full": "full", "no_ebike": "with no e-bike"}
_NO_EBIKE = "For no e-bike, the moves include dropped trips, and e-bikes leaving or rejoining use."


@dataclass(frozen=True, eq=False)
class Validation:
    """What `validate` found. Each *row* is the record, or one way of simulating its days.

    Attributes:
        city: as fitted on the earlier days.
        fit: the account of that fit.
        dates: the weekdays compared.
        stations: (C,) the indices of the stations compared.
        shares: for each row, (runs, states, C) the percent of open daytime in each of `states`.
        policy: what stands in for the operator in the row `policy`.
        trucks: how many it has.
        moves_a_day: the bikes that the operator is inferred to have brought to stations.
        weather_explained: of the held-out days' log trips, beyond month and weekend.
        against_operator: the policy beside the operator's moves, day by day.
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
    against_operator: Contest | None = None

    @property
    def states(self) -> list[str]:
        """`empty`, `full` and, if the files tell the kinds of bike apart, `no_ebike`."""
        return list(STATES)[: self.shares["recorded"].shape[1]]

    def measures(self, row: str, state: str) -> dict[str, Any]:
        """A correlation is None if either side is the same at every station."""
        runs = self._runs(row, state)
        ours = runs.mean(axis=0)
        record = self._runs("recorded", state)[0]
        return {
            "share": float(ours.mean()),
            "share_ci": estimate(runs.mean(axis=1)).interval,
            **{measure: correlation(measure, ours, record) for measure in SCALES},
            "error": float(np.abs(ours - record).mean()),
            "influential": [
                {
                    "id": str(self.city.ids[self.stations[place]]),
                    "name": str(self.city.names[self.stations[place]]),
                    "measure": measure,
                    "without": without,
                }
                for measure in (SCALES if row != "recorded" else ())
                for place, without in influential(measure, ours, record)
            ],
        }

    def cautions(self, state: str) -> list[str]:
        """A sentence for each station that alone moves one of a state's correlations."""
        changes: dict[str, list[str]] = {}
        for row in self.shares:
            found = self.measures(row, state)
            for one in found["influential"]:
                measure = one["measure"]
                changes.setdefault(f"{some([one['name']])} (id {some([one['id']])})", []).append(
                    f"{row}'s {measure.title()} from {_score(found[measure])} to "
                    f"{_score(one['without'])}"
                )
        return [f"Leaving out {name} takes {', '.join(own)}." for name, own in changes.items()]

    def rows(self) -> dict[str, tuple[str, list[str]]]:
        """What each row is, and what it is told of the held-out days beyond midnight's fills."""
        weather = ["the weather"] if self.fit.weather else []
        with_moves = [*weather, "the operator's moves"]
        stand_in = f"{self.policy} with {count(self.trucks, 'truck')}"
        return {
            "recorded": ("What the stations reported.", []),
            "frozen": ("The midnight fills, kept all day. This is the baseline to beat.", []),
            "replayed": ("The real trips.", ["the trips", "the operator's moves"]),
            "counted": ("Demand drawn from a fit to the trips alone.", with_moves),
            "drawn": ("Demand drawn from the whole fit, hidden demand included.", with_moves),
            "restored": ("As drawn, with walking.", with_moves),
            "policy": (f"As drawn, with {stand_in} in the operator's place.", weather),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `bikeshare validate --json` prints."""
        rows: dict[str, dict[str, Any]] = {
            row: {state: self.measures(row, state) for state in self.states}
            | {"hindsight": hindsight}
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
            "against_operator": self.against_operator and self.against_operator.to_dict(),
            "fit": asdict(self.fit),
        }

    def summary(self) -> str:
        drawn = self.measures("drawn", "empty")
        recorded = self.measures("recorded", "empty")
        text = (
            f"With drawn demand, stations are empty for {drawn['share']:.1f}% of the time, against "
            f"{recorded['share']:.1f}% in the record. Across stations, Spearman's correlation is "
            f"{_score(drawn['spearman'])} and Pearson's {_score(drawn['pearson'])}. That is for "
            f"{count(len(self.stations), 'station')} from 07:00 to 22:00, on "
            f"{count(len(self.dates), 'held-out weekday')} from {self.dates[0]} to "
            f"{self.dates[-1]}. Each day starts from its recorded midnight fills. The operator "
            f"brought about {self.moves_a_day:,.0f} bikes a day."
        )
        if "no_ebike" in self.states:
            ours, real = (self.measures(row, "no_ebike")["share"] for row in ("drawn", "recorded"))
            text += f" Stations have no e-bike for {ours:.1f}% of the time, against {real:.1f}%."
        if (share := self.weather_explained) is not None and share >= 0:
            text += f" Weather explains {share:.0%} of the held-out days' variance."
        elif share is not None:
            text += f" Allowing for weather adds {-share:.0%} to the held-out days' variance."
        return text

    def legend(self) -> list[str]:
        lines = [
            f"{row}: {what}" + (f" Uses hindsight: {' and '.join(told)}." if told else "")
            for row, (what, told) in self.rows().items()
        ]
        return lines + [_NO_EBIKE] * ("no_ebike" in self.states)

    def table(self, state: str) -> tuple[list[str], list[list[str]]]:
        """The header and the rows."""
        title = f"time {STATES[state]}"
        header = [title, "share, %", "Pearson", "Spearman", "error, points", "hindsight"]
        rows = []
        for row, (_, hindsight) in self.rows().items():
            share = estimate(self._runs(row, state).mean(axis=1))
            found = self.measures(row, state)
            scores = [_score(found[key]) for key in ("pearson", "spearman", "error")]
            if row == "recorded":
                scores = ["", "", ""]
            rows.append([row, f"{share:.2f}", *scores, "yes" if hindsight else ""])
        return header, rows

    def save(self, folder: PathLike) -> None:
        """Write validation.json, and a report that maps the recorded beside the simulated."""
        from bikeshare_env.baselines.validation import maps  # Matplotlib is slow to import.

        comparisons = [
            maps.Comparison(
                state=state,
                words=STATES[state],
                table=self.table(state),
                cautions=self.cautions(state),
                shares={row: self._runs(row, state).mean(axis=0) for row in self.shares},
                hindsight={row for row, (_, told) in self.rows().items() if told},
                city=self.city,
                stations=self.stations,
            )
            for state in self.states
        ]
        write_text(Path(folder, "validation.json"), json.dumps(self.to_dict(), indent=2) + "\n")
        more = self.against_operator.parts() if self.against_operator else ()
        maps.write_report(Path(folder), self.summary(), self.legend(), comparisons, more, self.fit)

    def _runs(self, row: str, state: str) -> Floats:
        """(runs, C) a row's percent of the time in one state."""
        return self.shares[row][:, self.states.index(state)]

    def __str__(self) -> str:
        tables = [
            "\n".join(
                [
                    text_table(*self.table(state)),
                    *(fill(line, 100) for line in self.cautions(state)),
                ]
            )
            for state in self.states
        ]
        parts = [fill(self.summary(), 100), *tables, "\n".join(self.legend())]
        if self.against_operator:
            parts.append(str(self.against_operator))
        return printable("\n\n".join(parts))


def _score(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"
