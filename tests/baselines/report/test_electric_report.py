"""A sweep over the settings of e-bikes, and its report."""

from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.report import build, write_report
from bikeshare_env.baselines.sweep import run_sweep

BASE = {"city": "tiny", "burn_in": 0, "days": 1, "trucks": 1, "step_minutes": 20}
TITLES = "e-bike rides", "settled", "swaps", "no e-bike minutes"


def test_a_sweep_over_worlds_and_shares_resumes_and_reports_the_metrics(tmp_path, monkeypatch):
    axes = {"world": ["realistic", "electric"], "ebike_share": [0, 1], "charger_share": [0, 0.5]}
    config = BASE | axes | {"policy": "random"}
    first = run_sweep(config, tmp_path, seeds=1, jobs=1, progress=False)
    table = run_sweep(config, tmp_path, seeds=2, jobs=1, progress=False)
    assert table["status"].to_list() == ["done"] * 16
    assert set(first["decision_seconds"]) < set(table["decision_seconds"])
    assert table["ebike_rides"].is_null().equals(table["ebike_share"] == 0)

    monkeypatch.setattr(build, "_pictures", lambda *arguments: [])  # They take most of the time.
    (tmp_path / "figures").mkdir(exist_ok=True)
    write_report(tmp_path, progress=False)
    page = (tmp_path / "report.md").read_text()
    assert page.count("Leaderboard") == 8
    assert page.count("no e-bike minutes") == page.count("of the stations charge them") == 4


def test_an_evaluation_prints_them():
    printed = str(evaluate("none", **BASE, world="electric", episodes=1, jobs=1, progress=False))
    assert all(title in printed for title in TITLES)
