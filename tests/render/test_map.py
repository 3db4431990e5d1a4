import dataclasses
import pickle
import subprocess
import sys

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image, ImageColor
from typer.testing import CliRunner

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.cli.app import app
from bikeshare_env.render import picture, scene
from bikeshare_env.render.renderer import Renderer
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.simulator import Simulator


@pytest.fixture
def world():
    simulator = Simulator(Scenario("small", trucks=1), worlds=2)
    simulator.reset(0), simulator.reset(0, world=1)
    return simulator.scenario, simulator.state


def pixels(frame, colour):
    """(n, 2) x and y of the map's pixels of one colour, without the header and legend."""
    return np.argwhere((frame[56:-32] == ImageColor.getrgb(colour)).all(axis=2))[:, ::-1]


def test_empty_and_full_stations_are_drawn_where_they_are(world):
    scenario, state = world
    xy, renderer = scenario.city.xy, Renderer(scenario, "rgb_array")
    west, north = xy[:, 0].argmin(), xy[:, 1].argmax()
    state.fill[1, west], state.fill[1, north] = 0, scenario.city.docks[north]
    calm, frame = renderer.render(state, 0, None), renderer.render(state, 1, None)
    assert frame.shape == (480, 640, 3) and frame.dtype == np.uint8
    empty, *between, full = (pixels(frame, colour) for colour in picture.LEVEL_COLOURS)
    assert empty[:, 0].min() < np.vstack(between)[:, 0].min()
    assert full[:, 1].min() < np.vstack(between)[:, 1].min()
    assert not len(pixels(calm, picture.LEVEL_COLOURS[0]))


def test_no_service_level_is_shown_while_events_outnumber_customers(world):
    scenario, state = world
    renderer = Renderer(scenario, "ansi")
    state.tally["full_events"][0, 0] = 9
    assert "service level" not in renderer.render(state)
    state.tally["customers"][0, 0] = 12
    assert "service level 25.0%" in renderer.render(state)


def test_only_no_bikes_is_empty_and_only_no_room_is_full(world):
    scenario, state = world
    docks = scenario.city.docks
    for fill, level in (
        (0, scene.EMPTY),
        (1, scene.LOW),
        (docks - 1, scene.HIGH),
        (docks, scene.FULL),
    ):
        state.fill[0] = fill
        assert set(scene.read_scene(scenario, state, 0, None).levels) == {level}


def test_offers_and_trucks(world):
    scenario, state = world
    prices, renderer = np.zeros((30, 10), np.float32), Renderer(scenario, "rgb_array")
    assert not len(pixels(renderer.render(state, 0, prices), picture.OFFER_COLOUR))
    prices[4, [2, 5]] = 1, np.inf
    assert len(pixels(renderer.render(state, 0, prices), picture.OFFER_COLOUR))
    steps = scenario.truck_steps[0, 9]
    state.trucks[["station", "steps", "load", "origin"]][0, 0] = 9, 1, 13, 0
    seen, xy = scene.read_scene(scenario, state, 0, prices), scenario.city.xy
    assert seen.offers == [(4, scenario.neighbour_stations[4, 5], 5.0)]
    np.testing.assert_allclose(seen.trucks[0].xy, xy[0] + (xy[9] - xy[0]) * (steps - 1) / steps)
    assert "load 13, bound for Station 10" in Renderer(scenario, "ansi").render(state, 0, prices)


def test_text_agrees_with_info_and_rendering_changes_nothing():
    env = gym.make("BikeShare-v0", city="tiny", render_mode="ansi")
    env.reset(seed=0), env.action_space.seed(0)
    infos = [env.step(env.action_space.sample())[-1] for _ in range(288)]
    total = {name: sum(info[name] for info in infos) for name in infos[0]}
    before, text = pickle.dumps(env.unwrapped.simulator.state), env.render()
    assert pickle.dumps(env.unwrapped.simulator.state) == before
    service = 1 - (total["empty_events"] + total["full_events"]) / total["customers"]
    assert text.startswith(
        f"24:00  day 1, weekday   service level {service:.1%}   £{total['payouts']:,.0f} paid out"
    )


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_stations_in_one_place_with_no_trucks_or_neighbours(mode):
    city = dataclasses.replace(Scenario("tiny").city, lat=np.zeros(6), lon=np.zeros(6))
    simulator = Simulator(Scenario(city, trucks=0, neighbours=0, bikes=0))
    simulator.reset(0)
    drawn = Renderer(simulator.scenario, mode).render(simulator.state, 0, np.zeros((6, 0)))
    if mode == "ansi":
        assert "".join(drawn.splitlines()[2:-1]).strip() == "E"
    else:
        assert len(pixels(drawn, picture.LEVEL_COLOURS[0]))


def test_without_a_screen_human_warns_once_and_goes_on():
    matplotlib.use("agg")
    with gym.make("BikeShare-v0", city="tiny", render_mode="human") as env:
        with pytest.warns(UserWarning, match="no screen") as caught:
            env.reset(seed=0)
            env.step(env.action_space.sample())
        assert len(caught) == 1 and env.render() is None


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_a_window_shows_the_picture_until_it_is_closed(world, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
    monkeypatch.setattr("matplotlib.backend_bases.FigureManagerBase.show", lambda self: None)
    scenario, state = world
    renderer = Renderer(scenario, "human")
    renderer.render(state, 0, None)
    shown = pyplot.gcf().axes[0].images[0].get_array()
    np.testing.assert_array_equal(shown, Renderer(scenario, "rgb_array").render(state, 0, None))
    pyplot.close("all")
    renderer.render(state, 0, None)
    assert not pyplot.get_fignums()


def test_record_video(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.make("BikeShare-v0", city="tiny", render_mode="rgb_array")
    with gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), name_prefix="a") as env:
        env.reset(seed=0)
        first = env.unwrapped.render()
        for _ in range(5):
            env.step(env.action_space.sample())
    with moviepy.VideoFileClip(str(tmp_path / "videos/a-episode-0.mp4")) as clip:
        frames = list(clip.iter_frames())
    errors = [np.abs(frame - first.astype(int)).mean() for frame in frames]
    assert len(frames) in (5, 6)  # MoviePy rounds the duration down.
    assert errors[0] < min(3, errors[-1])


def test_an_environment_that_never_renders_loads_no_drawing_code():
    code = (
        "import sys, gymnasium; gymnasium.make('bikeshare_env:BikeShare-v0', city='tiny');"
        "assert not {'matplotlib', 'PIL', 'bikeshare_env.render'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def render(*flags):
    return CliRunner().invoke(app, ["render", "--city", "tiny", *flags], catch_exceptions=False)


def test_a_gif_sets_policies_side_by_side_on_evaluates_customers(tmp_path, monkeypatch):
    scenes, paint = [], picture.Painter.paint
    monkeypatch.setattr(picture.Painter, "paint", lambda p, s: scenes.append(s) or paint(p, s))
    names, path = ["none", "random", "none"], tmp_path / "day.gif"
    flags = ["--seed", "3", "--burn-in", "1", "--frame-minutes", "480", "-o", str(path)]
    render(*flags, *(f"--policy={name}" for name in names))
    with Image.open(path) as gif:
        assert gif.n_frames == 4
        gif.seek(3)
        left, middle, right = (
            np.array(gif.convert("RGB"))[30:, x : x + 640] for x in (0, 641, 1282)
        )
    assert (left == right).all() and (left != middle).any()
    results = evaluate(names, "tiny", episodes=1, seed=3, days=1, jobs=1, progress=False).results
    assert [(last.service_level, last.payouts) for last in scenes[-3:]] == [
        (result.episodes[0].service_level, result.episodes[0].payouts) for result in results
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "day.mp4"], "should end in .gif"),
        (["-o", "day.gif", "--frame-minutes", "7"], "multiple"),
        (["-o", "day.gif", "--days", "300"], "frames"),
        (["-o", "day.gif", "--policy", "nonne"], "did you mean 'none'"),
    ],
)
def test_mistakes_write_nothing(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        render(*flags)
    assert not list(tmp_path.iterdir())
