import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.city import geometry, load_city

# A coarse grid, so that stations often coincide, line up or share a circle.
layouts = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 3)), min_size=1, max_size=8).map(
    lambda points: 0.15 * np.array(points, float)
)


def centres_by_pixels(xy):
    axis = np.linspace(-0.4, 0.4, 81)
    disc = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2) + 1e-7 * np.array([1, np.pi])
    disc = disc[np.linalg.norm(disc, axis=1) <= 0.4]
    centres = []
    for station in xy:
        km = np.linalg.norm((station + disc)[:, None] - xy, axis=2)
        centres.append(station + disc[np.linalg.norm(disc, axis=1) <= km.min(1) + 1e-12].mean(0))
    return np.array(centres)


@given(layouts)
def test_voronoi_centres_match_a_count_of_pixels(xy):
    np.testing.assert_allclose(geometry.voronoi_centres(xy), centres_by_pixels(xy), atol=0.008)


@given(layouts)
def test_neighbours_are_the_nearest_others_in_order(xy):
    count = min(4, len(xy) - 1)
    for station, found in enumerate(geometry.nearest(xy, count)):
        others = [other for other in range(len(xy)) if other != station]
        others.sort(key=lambda other: round(float(np.linalg.norm(xy[other] - xy[station])), 9))
        assert found.tolist() == others[:count]


def test_effective_distance_follows_the_paper_and_has_a_floor():
    xy = np.array([[0, 0], [0.3, 0]])
    centres = np.array([[0, 0.2], [0.3, 0.01]])
    km = geometry.effective_distances(xy, centres, np.array([[1], [0]]))
    np.testing.assert_allclose(km, [[0.01], [0.3 + 2 * 0.2 - 2 * 0.01]])


def test_projection_matches_the_great_circle_even_across_the_date_line():
    for lon in ([-0.1, -0.05], [179.98, -179.97]):
        lat, lon = np.array([51.5, 51.53]), np.array(lon)
        a, b = np.radians(lat)
        angle = np.arccos(np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(np.radians(0.05)))
        km = geometry.distances(geometry.project(lat, lon), 0)[1]
        assert km == pytest.approx(6371 * angle, rel=1e-3)


def test_the_most_central_station_has_the_least_total_distance():
    city = load_city("small")
    assert city.most_central == np.linalg.norm(city.xy[:, None] - city.xy, axis=2).sum(1).argmin()
