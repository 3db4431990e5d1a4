"""Playing the chosen mix again, for what a sweep's table does not hold."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.episode import run_episode
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.baselines.registry import make_policy, parse_policy
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.baselines.sweep.episodes_csv import results
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.settings import SETTINGS

RELUCTANCE = 3  # Times as much as the sweep's riders mind a detour.
DETOUR_COST = "max_cost_per_km"

_CHECKED = ("customers", "empty_events", "full_events", "payouts")
_LEAST_OFFER = 0.005  # Less would be shown to a rider as nothing.


class Offers(NamedTuple):
    """The best offer that a rider sees on arriving at a station.

    Attributes:
        share: of arriving riders, those who see any.
        low, median, high: the quartiles among those.
    """

    share: float
    low: float
    median: float
    high: float


class Rerun(NamedTuple):
    """What playing again showed.

    Attributes:
        reluctant: the mix's episodes with riders who mind a detour `RELUCTANCE` times as much.
        obstacle: why it was not played, as a clause.
    """

    offers: Offers | None = None
    reluctant: Variant | None = None
    obstacle: str = ""


def rerun(
    variant: Variant,
    situation: Situation,
    others: list[Situation],
    play: bool | None,
    progress: bool,
) -> Rerun:
    """Episodes that one of the `others` holds are not played. `play` is `write_report`'s."""
    stored = _stored_reluctant(variant, situation, others)
    if obstacle := _obstacle(variant, situation, play):
        return Rerun(None, stored, obstacle)
    try:
        return _played(variant, situation, stored, progress)
    except (Exception, SystemExit) as error:  # A policy may raise anything, and the page stands.
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        return Rerun(None, stored, f"playing it again failed ({cause})")


def _stored_reluctant(
    variant: Variant, situation: Situation, others: list[Situation]
) -> Variant | None:
    usual = situation.settings[DETOUR_COST]
    for other in others:
        alike = other.settings | {DETOUR_COST: usual} == situation.settings
        if alike and math.isclose(other.settings[DETOUR_COST], RELUCTANCE * usual):
            return next((one for one in other.distinct() if one.label == variant.label), None)
    return None


def _obstacle(variant: Variant, situation: Situation, play: bool | None) -> str:
    if play is False:
        return "the report was told not to play episodes"
    if situation.city is None:
        return "the report has only the sweep's table, and not its whole folder"
    if situation.settings["truck_minutes"] and situation.roads is None:
        return "the folder has no copy of its truck_minutes"
    # A table may come from anyone, so no code that it names is run unasked.
    if not play and parse_policy(variant.policy)[0] not in BUILT_IN:
        return "the report runs a policy of your own only if you add --play"
    return ""


def _played(
    variant: Variant, situation: Situation, reluctant: Variant | None, progress: bool
) -> Rerun:
    scenario = _scenario(variant, situation)
    burn_in = situation.settings["burn_in"]
    first = variant.episodes.row(0, named=True)
    seeds = [] if reluctant else variant.episodes["seed"].to_list()
    with progress_bar("episodes of the chosen mix", 1 + len(seeds), progress) as advance:
        totals, offers = watched(scenario, variant.policy, first["seed"], burn_in)
        advance(1)
        # Only the very policy and world that were swept may speak for the mix.
        if not np.allclose([totals[n] for n in _CHECKED], [first[n] for n in _CHECKED], 1e-6):
            return Rerun(None, reluctant, "the policy no longer repeats its stored episode")
        harder = scenario.replace(**{DETOUR_COST: RELUCTANCE * scenario.max_cost_per_km})
        rows = []
        for seed in seeds:
            episode = run_episode(harder, make_policy(variant.policy, harder), seed, burn_in)
            rows.append(results(episode) | {"seed": seed})
            advance(1)
    return Rerun(offers, reluctant or Variant(variant.policy, variant.trucks, pl.DataFrame(rows)))


def _scenario(variant: Variant, situation: Situation) -> Scenario:
    stored = situation.settings
    settings = {name: value for name, value in stored.items() if name in SETTINGS}
    settings |= {
        "city": situation.city,
        "truck_minutes": situation.roads,
        "trucks": variant.trucks,
        "days": stored["burn_in"] + stored["days"],
    }
    if settings["bikes"] == settings["city"].bikes:
        del settings["bikes"]
    return Scenario(**settings)


def watched(
    scenario: Scenario, policy: str, seed: int, burn_in: int
) -> tuple[Counter[str], Offers | None]:
    """One episode's totals after the burn-in, and its offers if it made any."""
    totals: Counter[str] = Counter()
    prices: list[Floats] = []
    riders: list[Floats] = []
    everyone = 0.0
    with generators_kept(), threadpool_limits(1):
        play = Play(BikeShareEnv(scenario), make_policy(policy, scenario), seed, policy)
        for step in range(scenario.days * scenario.steps_per_day):
            now = play.observation["day_type"], play.observation["minute"] // SLICE_MINUTES
            action, _, info = play.step()
            if step < burn_in * scenario.steps_per_day:
                continue
            totals.update({name: info[name] for name in _CHECKED})
            best = np.max(action["prices"], axis=1, initial=0).clip(max=scenario.max_price)
            arriving = scenario.arrival_rates[now]
            prices.append(best[best >= _LEAST_OFFER])
            riders.append(arriving[best >= _LEAST_OFFER])
            everyone += arriving.sum()
    weights = np.concatenate(riders)
    if not weights.any():
        return totals, None
    quartiles = np.quantile(
        np.concatenate(prices), [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf"
    )
    return totals, Offers(float(weights.sum() / everyone), *quartiles.tolist())
