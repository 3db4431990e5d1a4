import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env import InputError
from bikeshare_env.sim import Scenario, sample_scenario

COLUMNS = Scenario("tiny").graph().columns


def test_a_graph_worked_out_by_hand():
    rates = np.zeros((2, 72, 4, 4))
    rates[0, 24:27, 0, 3] = 0.5  # On weekdays from 08:00 to 09:00
    rates[1, 36, 3, 0] = rates[1, 36, 3, 3] = 0.1
    city = make_city(line(0, 1, 2.5, 6), 10, 5, rates, speed=0.25)
    edge_index, edge_attr = Scenario(city, demand_scale=2).graph(nearest=1, busiest=1)
    assert edge_index.tolist() == [[0, 0, 1, 1, 2, 2, 3, 3], [1, 3, 0, 2, 1, 3, 0, 2]]
    assert (edge_index.dtype, edge_attr.dtype) == (np.int64, np.float32)
    there, back = (dict(zip(COLUMNS, edge_attr[edge], strict=True)) for edge in (1, 6))
    way = dict.fromkeys(COLUMNS, 0) | {"km": 6, "truck_steps": 6, "ride_minutes": 24}
    assert there == pytest.approx(way | {"weekday_am": 60})
    assert back == pytest.approx(way | {"weekend_pm": 4})


def test_a_complete_graph_has_every_trip_between_two_stations():
    scenario = Scenario("small")
    (source, target), edge_attr = scenario.graph(nearest=100)
    trips = sum(scenario.city.demand.rates(0, one).toarray() * 20 for one in range(36, 72))
    assert len(source) == 30 * 29
    assert edge_attr[:, COLUMNS.index("weekday_pm")] == pytest.approx(trips[source, target])


def test_it_shows_the_forecast_alone_whatever_the_neighbours():
    scenario = Scenario("small", world="realistic", demand_bias=2)
    graph = scenario.graph()
    for other in (scenario.forecast(), scenario.replace(neighbours=0, trucks=0)):
        assert all(map(np.array_equal, graph, other.graph()))
    assert not np.array_equal(graph.edge_attr, scenario.replace(history_days=None).graph()[1])


@pytest.mark.parametrize("stations", [2, 20, 150])
def test_edges_go_both_ways_and_grow_with_the_stations(stations):
    edge_index, _ = sample_scenario(0, stations=stations).graph()
    edges = set(map(tuple, edge_index.T.tolist()))
    assert edges == {(there, here) for here, there in edges if here != there}
    assert min(8, stations - 1) * stations <= edge_index.shape[1] == len(edges) <= 24 * stations


def test_a_graph_may_have_no_edges_but_not_fewer():
    edge_index, edge_attr = Scenario(make_city(line(0), 5, 2)).graph()
    assert (edge_index.shape, edge_attr.shape) == ((2, 0), (0, len(COLUMNS)))
    with pytest.raises(InputError, match="nearest must be a whole number"):
        Scenario("tiny").graph(nearest=-1)
