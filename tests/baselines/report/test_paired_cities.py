"""A changed city against its original, in the report."""

import polars as pl
import pytest
from scipy import stats

from bikeshare_env.baselines.report import what_ifs, write_report
from bikeshare_env.baselines.report.document import as_markdown
from bikeshare_env.baselines.report.variants import situations
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city import generate_city, load_city
from bikeshare_env.city.what_if import close_stations, set_docks

TINY = load_city("tiny")
DOCKS = set_docks(TINY, {0: TINY.docks[0] - 10, 1: TINY.docks[1] + 10}, name="docks")
CONFIG = {"policy": "none", "burn_in": 0, "days": 1, "seeds": 4, "demand_scale": 4}


def paired(folder, with_files=True, **config):
    found = situations(run_sweep(CONFIG | config, folder, jobs=1, progress=False))
    found = [one.with_files(Store(folder)) for one in found] if with_files else found
    return as_markdown(list(what_ifs.differences(found)))


def test_moved_docks_get_the_interval_of_a_paired_t_test(tmp_path):
    table = run_sweep(CONFIG | {"city": [TINY, DOCKS]}, tmp_path, jobs=1, progress=False)
    write_report(tmp_path, progress=False)
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "brings the same customers in both" in page
    for metric in ("cost", "full_minutes"):
        after, before = (table.filter(pl.col("city") == name)[metric] for name in ("docks", "tiny"))
        low, high = stats.ttest_rel(after, before).confidence_interval()
        assert high > low
        assert f"| {(low + high) / 2:+,.0f} ± {(high - low) / 2:,.0f} |" in page


@pytest.mark.parametrize(
    ("city", "with_files", "saying"),
    [
        (close_stations(TINY, 2), True, "their trips differ"),
        (DOCKS, False, "as many customers in both cities."),
    ],
)
def test_it_says_how_alike_the_customers_are(city, with_files, saying, tmp_path):
    assert saying in paired(tmp_path, with_files, city=[TINY, city])


def test_only_the_same_place_under_the_same_rules_is_paired(tmp_path):
    assert not paired(tmp_path, city=[TINY, generate_city("other", stations=7, seed=5)]).strip()
    assert not paired(tmp_path, city=TINY, bikes=[40, 50]).strip()
    page = paired(tmp_path, city=[TINY, DOCKS], bikes=[40, 50], day_type=["weekday", "weekend"])
    headings = [line.removeprefix("### ") for line in page.splitlines() if line.startswith("### ")]
    assert len(headings) == 4
    for changed, original in (heading.split(", against ") for heading in headings):
        assert changed.replace("docks", "tiny") == original
