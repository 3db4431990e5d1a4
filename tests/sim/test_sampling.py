import numpy as np
import pytest
from scipy import stats

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate, make_policy, run_episode
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.city.generate import RECIPES
from bikeshare_env.sim import sample_scenario, sampling
from bikeshare_env.sim.sampling import CITY_SEEDS, DISTRIBUTION, OneOf, Spread


def test_a_seed_gives_the_same_scenario_everywhere():
    drawn = [sample_scenario(7, split, stations=20) for split in CITY_SEEDS]
    assert [one.city.fingerprint for one in drawn] == [
        "f7c2e47f3053a23f",
        "043b364abe5506ff",
        "bf2f368a13380f6b",
    ]
    assert [(one.world, one.demand_scale, one.truck_speed) for one in drawn] == [
        ("paper", 2.57, 22.0),
        ("realistic", 0.77, 22.2),
        ("paper", 2.03, 13.2),
    ]


def test_no_seed_of_a_city_is_in_two_splits_or_built_in():
    built_in = range(max(recipe["seed"] for recipe in RECIPES.values()) + 1)
    blocks = [built_in, *CITY_SEEDS.values()]
    assert all(blocks[n].stop <= blocks[n + 1].start for n in range(3))
    for split, seeds in CITY_SEEDS.items():
        for seed in (0, 2**70):
            name = sample_scenario(seed, split, stations=3).city.name
            assert int(name.removeprefix(f"{split}-")) in seeds


def test_each_quantity_follows_the_table_and_none_follows_another():
    shares = {
        name: [sampling._share(seed, "train", name) for seed in range(2000)]
        for name in DISTRIBUTION
    }
    assert np.abs(np.corrcoef(list(shares.values())) - np.eye(len(shares))).max() < 0.1
    for name, one in DISTRIBUTION.items():
        assert stats.kstest(shares[name], "uniform").pvalue > 1e-4
        if isinstance(one, Spread):
            assert [one.at(share) for share in (0, 0.25, 0.5, 0.75, 1 - 1e-9)] == list(one.marks)
        else:
            assert {one.at(share) for share in shares[name]} == set(one.values)


def test_fixing_or_adding_a_quantity_moves_no_other(monkeypatch):
    drawn = sample_scenario(3, stations=20)
    assert sample_scenario(3, stations=20, trucks=7, days=2) == drawn.replace(trucks=7, days=2)
    larger = sample_scenario(3, stations=21, trucks=drawn.trucks)
    assert larger.replace(city=drawn.city) == drawn
    roomier = sample_scenario(3, stations=20, median_docks=100).city
    assert np.array_equal(roomier.xy, drawn.city.xy)
    assert np.array_equal(roomier.demand.departures, drawn.city.demand.departures)
    assert 80 < np.median(roomier.docks) < 125
    monkeypatch.setattr(sampling, "DISTRIBUTION", {"max_price": OneOf((3,))} | DISTRIBUTION)
    assert sample_scenario(3, stations=20) == drawn.replace(max_price=3)


def test_the_fixed_quantities_shape_the_city():
    near, far = (
        sample_scenario(1, stations=20, river_km=0, spacing=spacing, bikes_per_dock=0.25).city
        for spacing in (1, 6)
    )
    assert far.xy == pytest.approx(6 * near.xy, rel=0.01, abs=0.01)
    assert far.bikes == round(far.docks.sum() / 4)
    assert sample_scenario(1, stations=20, stations_per_truck=4).trucks == 5


@pytest.mark.parametrize("end", [0, -1])
def test_the_corners_of_the_table_can_be_played(end):
    corner = {name: one[0][end] for name, one in DISTRIBUTION.items()} | {"stations": 16}
    none, threshold = evaluate(
        ["none", "threshold"], sample_scenario(0, **corner), episodes=1, days=1, burn_in=0, jobs=1
    ).results
    assert none.episodes[0].customers == threshold.episodes[0].customers > 0


def test_a_drawn_scenario_goes_to_workers_and_into_a_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("bikeshare_env.baselines.report.write_report", lambda *_, **__: None)
    scenario = sample_scenario(2, "validation", stations=8, world="realistic")
    result = evaluate(["none"], scenario, episodes=2, days=1, burn_in=0, jobs=2)
    assert result.scenario == scenario
    played = result.results[0].episodes
    assert played[1].cost == run_episode(scenario, make_policy("none", scenario), 1).cost
    result.save(tmp_path)
    store = Store(tmp_path)
    assert store.city(scenario.city.fingerprint).name == scenario.city.name
    stored = sorted(map(store.episode, store.episode_keys()), key=lambda one: one.seed)
    assert np.array_equal(stored[1].customers_by_station, played[1].customers_by_station)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": -1}, "seed must be a whole number"),
        ({"split": "valid"}, "did you mean 'validation'"),
        ({"station": 5}, "did you mean 'stations'"),
        ({"city": "small"}, "unknown quantity to fix 'city'"),
        ({"stations": 7.5}, "stations should be a valid integer"),
        ({"spacing": 0}, "spacing must be from"),
        ({"bikes_per_dock": 2}, "bikes_per_dock must be from"),
        ({"stations_per_truck": 0}, "trucks=0"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        sample_scenario(**{"seed": 0} | arguments)


def test_uneven_roads_differ_each_way_and_have_no_short_cut():
    even = sample_scenario(5, stations=25, river_km=2)
    uneven = sample_scenario(5, stations=25, river_km=2, uneven_roads=0.6)
    assert uneven.replace(truck_minutes=None) == even
    minutes = uneven.truck_minutes.astype(float)
    through_another = (minutes[:, :, None] + minutes[None]).min(axis=1)
    assert minutes == pytest.approx(through_another, abs=1e-3)
    km = np.linalg.norm(even.city.xy[:, None] - even.city.xy, axis=2)
    apart = km > 0
    slowness = minutes[apart] / (60 * km[apart] * even.road_factor / even.truck_speed)
    assert 0.7 < np.median(slowness) < 1.5
    assert np.log(minutes[apart] / minutes.T[apart]).std() > 0.2
