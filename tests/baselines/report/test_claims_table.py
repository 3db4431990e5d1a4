"""benchmarks/claims.py on made-up studies whose answers are known."""

import itertools
import runpy
from pathlib import Path

import polars as pl
import pytest

from bikeshare_env import InputError

claims = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "claims.py"))
LEVELS = {"greedy": 0, "paper:alpha=100": 1, "paper:alpha=20": 2}
COMMON = {"status": "done", "city_fingerprint": "city"}


def study(true):
    """A world in which every claim is true, or every one false."""
    rows = []
    for day, trucks, policy, seed in itertools.product(
        claims["DAY_TYPES"], range(3), LEVELS, (0, 1)
    ):
        gain, weekend = trucks**0.5 + LEVELS[policy] ** 0.5, day == "weekend"
        service = 80 + 10 * weekend + gain if true else 80 - 10 * weekend - gain
        values = {
            "service_level": (service + 0.01 * seed) / 100,
            "payouts": 1000.0 * LEVELS[policy],
            "empty_events": 300 if true else 150,
            "full_events": 100,
            "worst_tenth_share": 0.6 if true else 0.4,
            "peak_share": 0.6 if true else 0.4,
        }
        cell = {"day_type": day, "trucks": trucks, "policy": policy, "seed": seed, "bikes": 100}
        rows.append(COMMON | cell | values)
    return pl.DataFrame(rows)


def more_bikes(slope):
    cells = itertools.product(claims["DAY_TYPES"], ("none", "paper"), (90, 100, 110), (0, 1))
    rows = pl.DataFrame(list(cells), ["day_type", "policy", "bikes", "seed"], orient="row")
    constants = {name: pl.lit(value) for name, value in COMMON.items()}
    return rows.with_columns(service_level=0.5 + slope * pl.col("bikes"), **constants)


def test_true_claims_hold():
    checks = claims["all_checks"](study(True), more_bikes(0.001))
    assert claims["markdown"](checks).count("**holds**") == 8
    assert checks[0].by_seed == pytest.approx([2**0.5] * 2)
    assert checks[2].by_seed == pytest.approx([2 - 2**0.5] * 2)
    assert checks[-1].by_seed == pytest.approx([1, 1])


def test_false_claims_do_not():
    checks = claims["all_checks"](study(False), more_bikes(-0.001))
    # Prices that do harm do little good, so claim 5 needs a study of its own.
    assert {check.claim for check in checks if check.outcome != "fails"} == {5}
    strong = study(True).with_columns(pl.col("service_level") + pl.col("payouts") / 40_000)
    assert [c.outcome for c in claims["all_checks"](strong, None) if c.claim == 5] == ["fails"]


def test_a_wide_interval_decides_nothing():
    assert claims["Check"](1, "", [1.0, 3.0], 0).outcome == "undecided"
    assert claims["Check"](1, "", [1.0], 0).outcome == "undecided"


def test_a_study_with_a_hole_is_refused():
    with pytest.raises(InputError, match="exactly one episode"):
        claims["all_checks"](study(True)[1:], None)
