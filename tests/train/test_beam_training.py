"""Runs with `algorithm = "beam"`, and the hindsight that they learn from."""

import numpy as np
import pytest
import torch
from cities import line, make_city
from command import bikeshare

from bikeshare_env import InputError
from bikeshare_env.configs import read_config
from bikeshare_env.policies.learned.beam import BeamPlanner, network
from bikeshare_env.policies.learned.beam.trained import TRAITS, TrainedSettings, traits_of, tuned
from bikeshare_env.policies.learned.beam.worths import FAULTY_BIKE, OUTPUTS
from bikeshare_env.policies.learned.policies import LEARNED_2_WEIGHTS
from bikeshare_env.policies.value.relief import visit_minutes
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario
from bikeshare_env.train import BeamConfig, train
from bikeshare_env.train.learned import hindsight as first
from bikeshare_env.train.learned.beam import fitting, trainer
from bikeshare_env.train.learned.beam.hindsight import hindsight
from bikeshare_env.train.learned.beam.prices import CHAINS, TOTAL
from bikeshare_env.train.learned.beam.record import play
from bikeshare_env.train.learned.config import Hindsight
from bikeshare_env.train.learned.examples import levels_of

BRISK = {"city": "tiny", "trucks": [0, 1], "step_minutes": 10, "world": ["paper", "electric"]}
QUICK = {
    "width": 12,
    "steps": 8,
    "scenarios": [BRISK],
    "round": {"pairs": 2, "updates": 20, "samples": 100, "batch_size": 32},
    "spreads": {"trust": 0.2, "plans": 0.5},
    "validation": {"episodes": 1, "days": 1, "every": 4, "references": ["value"]},
}


def run(folder, resume=False, **changes):
    return train(BeamConfig(**QUICK | changes), folder, resume=resume, progress=False)


def recorded(scenario, keep=False):
    planner = BeamPlanner(scenario, lambda sight: np.zeros((len(sight.rows), len(OUTPUTS))), 10)
    return play(scenario, planner, 0, np.full(144 * scenario.days, keep))


def prices_at(period, scenario, record, **settings):
    last = np.zeros((CHAINS, (scenario.city.docks + 1).sum()))
    passed = hindsight(scenario, record, last, TrainedSettings(**settings))
    return next(prices for then, _, prices in passed if then == period)


def test_with_no_trucks_and_one_kind_its_hindsight_is_that_of_learned():
    scenario = Scenario("small", trucks=0, step_minutes=10)
    record = recorded(scenario)
    ours = prices_at(0, scenario, record, discount_hours=72, waste=0.1).slopes[TOTAL]
    levels = levels_of(scenario, record.customers)
    theirs = first.hindsight(scenario, record.bikes.stock[:, 0], levels, 0 * ours, Hindsight())[0]
    assert np.abs(theirs).max() > 0.5
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_a_station_that_a_truck_really_called_at_needs_less_just_before():
    scenario = Scenario("small", trucks=1, neighbours=0, step_minutes=10)
    record = recorded(scenario)
    place = np.abs(np.diff(record.calls["load"][:, 0])).argmax()
    period, station = record.calls[place][["period", "station"]].tolist()
    first_fill = (scenario.city.docks + 1)[:station].sum()
    own = slice(first_fill, first_fill + scenario.city.docks[station])
    called, missed = (
        np.abs(prices_at(period, scenario, one).slopes[TOTAL, own]).sum()
        for one in (record, record._replace(calls=np.delete(record.calls, place)))
    )
    assert called < 0.9 * missed


def test_where_many_customers_take_only_e_bikes_the_first_is_worth_more_than_a_classic():
    city = make_city(line(0, 1), 20, 10, [[0, 0.05], [0.05, 0]])
    tastes = {"ebike_share": 0.2, "ebike_taste": 0.8, "ebike_only_share": 0.9}
    scenario = Scenario(city, world="electric", trucks=0, neighbours=0, **tastes)
    _, classic, ebikes = prices_at(60, scenario, recorded(scenario)).slopes
    assert ebikes[0] - ebikes[8] < classic[0] - classic[8] - 0.1


def test_a_faulty_bike_costs_more_in_a_station_that_stands_full():
    city = make_city(line(0, 1), [4, 100], [4, 90], [[0, 0], [0.05, 0]])
    scenario = Scenario(city, world="realistic", trucks=0, neighbours=0)
    full, roomy = prices_at(0, scenario, recorded(scenario)).unusable[FAULTY_BIKE]
    assert full > roomy + 0.5


def test_torch_fits_the_network_that_numpy_runs_with_the_true_gradient():
    arrays = Weights.load(LEARNED_2_WEIGHTS).arrays
    sights = [recorded(Scenario(city), keep=True).looks[60].sight for city in ("tiny", "small")]
    usual = network.assuming(arrays, network.ASSUMED)
    weights = {name: torch.tensor(array) for name, array in usual.items()}
    rows = torch.tensor(np.concatenate([one.rows for one in sights]), requires_grad=True)
    made = fitting.outputs(weights, rows, [one.links for one in sights])
    wanted = np.concatenate([network.outputs(usual, one) for one in sights])
    np.testing.assert_allclose(made.detach(), wanted, atol=1e-4)

    made[6:].sum().backward()

    def total(step):
        moved = sights[1]._replace(rows=sights[1].rows + step)
        return network.outputs(usual, moved).sum(dtype=float)

    # Along any one way the slope may be near zero, and so be lost in rounding.
    ways = np.random.default_rng(0).normal(0, 1e-4, (30, *sights[1].rows.shape)).astype(np.float32)
    changes = np.array([(total(way) - total(-way)) / 2 for way in ways])
    errors = np.tensordot(ways, rows.grad[6:].numpy()) - changes
    assert np.linalg.norm(errors) < 0.05 * np.linalg.norm(changes)


def test_it_learns_to_beat_the_planner_that_it_starts_as(tmp_path):
    record = run(
        tmp_path,
        width=32,
        steps=12,
        scenarios=[{"city": "small", "trucks": 0, "step_minutes": 10, "days": 5}],
        round={"pairs": 2, "updates": 200, "batch_size": 128, "memory": 3},
        spreads={},
        validation=QUICK["validation"] | {"episodes": 6, "days": 4, "every": 100},
    )
    untrained, trained = (point["cost"] for point in record["curve"])
    assert trained < 0.98 * untrained


def test_a_run_that_was_stopped_goes_on_with_its_curves(tmp_path, monkeypatch):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(trainer, "descent", stop)
        run(tmp_path)
    stopped = Weights.load(tmp_path / "policy.npz")
    assert stopped.record["played"] == 4
    record = run(tmp_path, resume=True)
    ended = Weights.load(tmp_path / "policy.npz")
    assert ended.record["played"] == 8 and any(ended.design.tuning["trust"])
    assert not np.array_equal(ended.arrays["3.weight"], stopped.arrays["3.weight"])
    drawn = EventAccumulator(str(tmp_path / "tensorboard/agent")).Reload()
    assert sorted(event.step for event in drawn.Scalars("validation/cost")) == [0, 4, 8]
    assert [point["steps"] for point in record["curve"]] == [0, 4, 8]


@pytest.mark.slow
def test_the_command_trains_on_two_processes_what_one_would(tmp_path):
    (tmp_path / "mine.toml").write_text("""
        algorithm = "beam"
        width = 12
        threads = 2
        scenarios = [{ task = "town-v2", days = 1 }]
        round = { pairs = 2, updates = 20, samples = 100, batch_size = 32 }
        validation = { episodes = 1, days = 1, references = ["value"] }
    """)
    done = bikeshare("train", "mine.toml", "-o", "two", "--steps", 4, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    # Where it began and what was kept, whichever scored best
    assert "agent at 0 steps" in done.stdout and "agent at 4 steps" in done.stdout
    run(tmp_path / "one", steps=4, spreads={}, scenarios=[{"task": "town-v2", "days": 1}])
    one, two = (Weights.load(tmp_path / name / "policy.npz").arrays for name in ("one", "two"))
    assert one["3.weight"].any() and np.array_equal(one["3.weight"], two["3.weight"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"width": 0}, "steps = 0"),
        ({"settings": {"trus": 1}}, "trust"),
        ({"spreads": {"choices": 0.1}}, "choices cannot have a spread"),
        ({"scenarios": [BRISK | {"step_minutes": [10, 20]}]}, "step_minutes .* not 20"),
        ({"factors": {"quite": {"trust": 2}}}, "quiet"),
        ({"factors": {"quiet": {"choices": 2}}}, "choices cannot have a spread or a factor"),
        ({"scenarios": [{"task": "town"}]}, "town-v2"),
        ({"scenarios": [{"stations": 20, "split": "test"}]}, "cannot set split"),
        ({"scenarios": [{"stations": 20, "seed": 1}]}, "cannot set seed"),
        ({"scenarios": [BRISK | {"share": 0}]}, "share"),
    ],
)
def test_a_bad_config_is_refused_before_anything_is_written(changes, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(tmp_path / "run", **changes)
    assert not (tmp_path / "run").exists()


def test_a_city_with_no_customers_leaves_finite_weights(tmp_path):
    run(tmp_path, scenarios=[BRISK | {"demand_scale": 0}])
    arrays = Weights.load(tmp_path / "policy.npz").arrays
    assert all(np.isfinite(array).all() for array in arrays.values())


def test_the_shipped_config_trains_on_no_city_but_the_training_splits_and_london_like():
    config = BeamConfig(**read_config("train-learned-2"))
    names = {scenario.city.name for scenario in config.every_choice()}
    assert {name for name in names if not name.startswith("train-")} == {"london-like"}


def test_a_traits_factors_start_where_the_config_says_and_apply_only_with_that_trait(tmp_path):
    run(tmp_path, steps=4, factors={"no_trucks": {"later_stop_cost": 0.5}})
    design = Weights.load(tmp_path / "policy.npz").design
    costs = [tuned(design, Scenario("tiny", trucks=n)).later_stop_cost for n in (0, 1)]
    assert costs == pytest.approx([0.5, 1])


def test_trucks_are_spare_if_the_worst_rush_calls_for_few_of_their_stops():
    def spare(bikes, trucks):
        rates = np.zeros((72, 2, 2))
        rates[24:27, 0, 1] = bikes / 60
        scenario = Scenario(make_city(line(0, 1), 20, 10, rates), trucks=trucks)
        stops = max(trucks, 1) * 180 / visit_minutes(scenario)
        return traits_of(scenario)[TRAITS.index("spare_trucks")], 2 * (bikes / 20) ** 3 / stops

    assert spare(40, 1)[0] == spare(4, 0)[0] == 0 and spare(4, 1)[0] == 1
    trait, workload = spare(22, 1)
    assert 0 < trait < 1 and trait == pytest.approx(np.log(workload / 0.28) / np.log(1 / 4), 0.02)


def test_trucks_are_rivals_if_there_are_several_for_little_work():
    def rivals(bikes, trucks):
        rates = np.zeros((72, 2, 2))
        rates[24:27, 0, 1] = bikes / 60
        scenario = Scenario(make_city(line(0, 1), 20, 10, rates), trucks=trucks)
        return traits_of(scenario)[TRAITS.index("rival_trucks")]

    assert rivals(4, 0) == rivals(4, 1) == rivals(60, 2) == 0
    assert rivals(4, 2) == rivals(60, 6) == 1


def test_the_shipped_weights_came_from_the_shipped_config():
    made = Weights.load(LEARNED_2_WEIGHTS).record
    config = read_config("train-learned-2") | {"seed": made["config"]["seed"]}
    ours = BeamConfig(**config)
    assert BeamConfig(**made["config"] | {"threads": ours.threads}) == ours  # No result changes.
    assert made["played"] == config["steps"]
