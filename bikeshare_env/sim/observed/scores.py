"""The weather's hidden scores, worked back from the weather and its forecast."""

from statistics import NormalDist

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.city.climate import HIGHEST, LOWEST
from bikeshare_env.jit import kernel
from bikeshare_env.sim.state import ERROR_SCORE, NOW, TODAY, TODAY_SCORE, TOMORROW, TOMORROW_SCORE
from bikeshare_env.sim.tables import Swings
from bikeshare_env.sim.weather import forecast_at, value_at

_NORMAL = NormalDist()
_SCORES = np.linspace(-6, 6, 1201)


def draw_scores(swings: Swings, weather: Floats, rng: np.random.Generator) -> None:
    """Fill in one world's (6, 3) `State.weather`, whose seen rows are set."""
    for kind, own in enumerate(weather.T):
        forecasts = _forecasts(swings, kind, _SCORES)
        own[TODAY_SCORE] = _score_behind(own[TODAY], forecasts, rng)
        own[TOMORROW_SCORE] = _score_behind(own[TOMORROW], forecasts, rng)
        values = _values(swings, kind, own[TODAY_SCORE], _SCORES)
        own[ERROR_SCORE] = _score_behind(own[NOW], values.clip(LOWEST[kind], HIGHEST[kind]), rng)


def _score_behind(seen: float, curve: Floats, rng: np.random.Generator) -> float:
    """Invert a rising curve. Where it is flat, as when it is dry, draw among the scores there."""
    alike = _SCORES[curve.astype(np.float32) == np.float32(seen)]
    if len(alike) > 1:
        return _NORMAL.inv_cdf(rng.uniform(_NORMAL.cdf(alike[0]), _NORMAL.cdf(alike[-1])))
    return float(np.interp(seen, curve, _SCORES))


@kernel
def _forecasts(swings: Swings, kind: int, scores: Floats) -> Floats:
    return np.array([forecast_at(swings, kind, score) for score in scores])


@kernel
def _values(swings: Swings, kind: int, day_score: float, errors: Floats) -> Floats:
    return np.array([value_at(swings, kind, day_score, error) for error in errors])
