"""A table of episodes, sorted into the things that can be compared."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self

import polars as pl

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.sweep.episodes_csv import WORLD_COLUMNS, with_later_settings
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.city import City
from bikeshare_env.sim.settings import SETTINGS, preset
from bikeshare_env.wording import count

_LENGTH = ("burn_in", "days")
_SHARED = [name for name in WORLD_COLUMNS if name != "trucks"]


@dataclass(frozen=True, eq=False)
class Variant:
    """The episodes of one policy with one fleet, a row for each seed."""

    policy: str
    trucks: int
    episodes: pl.DataFrame

    @property
    def name(self) -> str:
        """The policy without its settings."""
        if "=" not in self.policy:
            return self.policy
        before_value = self.policy.partition("=")[0]
        return before_value.rpartition(":")[0] or before_value

    @property
    def family(self) -> str:
        """A router or a pricer alone lies on a curve of the controller that has both."""
        traits = BUILT_IN.get(self.name)
        return traits.part_of if traits and traits.part_of else self.name

    @property
    def trucks_used(self) -> int:
        """One that leaves them at the depot is neither drawn with a fleet nor charged for one."""
        traits = BUILT_IN.get(self.name)
        return 0 if traits and traits.trucks is None else self.trucks

    @property
    def label(self) -> str:
        return f"{self.policy}, {count(self.trucks_used, 'truck')}"

    def has(self, metric: str) -> bool:
        """Older tables lack some columns."""
        return metric in self.episodes.columns and not self.episodes[metric].has_nulls()

    def estimate(self, metric: str) -> Estimate:
        return estimate(self.episodes[metric].to_numpy())

    def mean(self, metric: str) -> float:
        return self.estimate(metric).mean

    def difference(self, other: "Variant", metric: str) -> Estimate | None:
        """This variant's metric less another's, on the seeds that both ran."""
        pairs = self.episodes.join(other.episodes, on="seed")
        return estimate(pairs[metric] - pairs[f"{metric}_right"]) if len(pairs) else None


@dataclass(frozen=True, eq=False)
class Situation:
    """Variants that differ only in policy and fleet, so that a seed means the same customers.

    Attributes:
        city: None if the table came without its folder.
        roads: (S, S) its `truck_minutes`, if it has any and the folder holds them.
        currency: what the results' money is called.
        chosen: the answer to a target, which tables and figures then lead with.
    """

    title: str
    settings: dict[str, Any]
    variants: list[Variant]
    city: City | None = None
    roads: Floats | None = None
    currency: str = "£"
    chosen: Variant | None = None

    def with_files(self, store: Store) -> Self:
        """With the city and roads that a sweep's folder holds."""
        city = store.city(self.settings["city_fingerprint"])
        return replace(self, city=city, roads=store.roads(self.settings["truck_minutes"]))

    def money(self, amount: float | Estimate, spec: str = ",.0f") -> str:
        """As in "£1,200" and "NOK 1,200"."""
        sign = self.currency
        return f"{sign}{' ' * (sign[-1].isalpha() or sign[-1] == '.')}{amount:{spec}}"

    def distinct(self) -> list[Variant]:
        """The variants, with a policy that uses no trucks counted once."""
        by_size = sorted(self.variants, key=lambda variant: len(variant.episodes))
        kept = {(variant.policy, variant.trucks_used): variant for variant in by_size}.values()
        return [variant for variant in self.variants if variant in kept]

    def fleets(self) -> dict[int, list[Variant]]:
        """Each fleet's variants, least cost first. The chosen fleet leads, or the most run."""
        sizes = Counter(variant.trucks for variant in self.variants)
        main = max(sizes, key=lambda trucks: (sizes[trucks], trucks))
        main = self.chosen.trucks if self.chosen else main
        ranked = sorted(self.variants, key=lambda variant: variant.mean("cost"))
        return {n: [v for v in ranked if v.trucks == n] for n in (main, *sorted(sizes))}


def split_drawn(table: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, list[Variant]]]:
    """The episodes that no task drew a city for, and each such task's variants, best first."""
    if "drawn_by" not in table.columns:
        return table, {}
    tasks = table.drop_nulls("drawn_by").group_by("drawn_by", maintain_order=True)
    drawn = {
        task: sorted(_variants(rows), key=lambda variant: variant.mean("cost"))
        for (task,), rows in tasks
    }
    return table.filter(pl.col("drawn_by").is_null()), drawn


def _variants(rows: pl.DataFrame) -> list[Variant]:
    groups = rows.group_by("policy", "trucks", maintain_order=True)
    return [Variant(policy, trucks, episodes) for (policy, trucks), episodes in groups]


def situations(table: pl.DataFrame) -> list[Situation]:
    """Group finished episodes. Titles name each setting that varies or is not the default."""
    table = with_later_settings(table)
    table = table.unique([*WORLD_COLUMNS, "policy", "seed"], keep="last", maintain_order=True)
    defaults = {name: setting.default for name, setting in SETTINGS.items()}
    defaults |= {name: table[name][0] if table[name].n_unique() == 1 else None for name in _LENGTH}
    cities = table.select("city", "city_fingerprint").unique()
    found = []
    for _, rows in table.group_by(_SHARED, maintain_order=True):
        settings = rows.select(_SHARED).row(0, named=True)
        city = settings["city"] or "unnamed city"
        if cities["city"].to_list().count(settings["city"]) > 1:
            city += f" ({settings['city_fingerprint']})"
        parts = [city, settings["day_type"]]
        same_city = table.filter(city_fingerprint=settings["city_fingerprint"])
        usual = defaults | preset(settings["world"], settings["demand"])
        for name, value in settings.items():
            if name == "bikes" and same_city["bikes"].n_unique() > 1:
                parts.append(count(value, "bike"))
            elif name not in ("city", "day_type", "bikes") and value != usual.get(name, value):
                parts.append(f"{name} {value}")
        found.append(Situation(", ".join(parts), settings, _variants(rows)))
    return found
