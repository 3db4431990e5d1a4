"""Changed cities against their originals, seed by seed."""

from collections.abc import Iterator

import numpy as np

from bikeshare_env.baselines.evaluation.metrics import METRICS, shown_metrics
from bikeshare_env.baselines.report.document import Heading, Paragraph, Part, Table
from bikeshare_env.baselines.report.variants import Situation, Variant
from bikeshare_env.city import City

_CITY = ("city", "city_fingerprint")
_FOLLOWING = ("bikes", "depot", "truck_minutes")  # Settings that a change of stations may change
_DEMAND = ("departures", "period", "destinations", "held_out_origin", "held_out_destination")

Pairs = list[tuple[Variant, Variant]]


def differences(situations: list[Situation]) -> Iterator[Part]:
    """A table for each situation that has an original among those before it."""
    originals = [_original(one, situations[:place]) for place, one in enumerate(situations)]
    if any(originals):
        yield Heading(2, "What changing the city does")
    for changed, original in zip(situations, originals, strict=True):
        if original:
            yield from _section(changed, original)


def _original(changed: Situation, earlier: list[Situation]) -> Situation | None:
    """The first that is the same place under the same rules. Fewer other changes come first."""

    def unlike(other: Situation) -> set[str]:
        return {name for name, value in changed.settings.items() if other.settings[name] != value}

    suitable = [
        other
        for other in earlier
        if "city_fingerprint" in unlike(other)
        and unlike(other) <= {*_CITY, *_FOLLOWING}
        and (pairs := _pairs(changed, other))
        and (_as_many_customers(pairs) or _same_place(changed.city, other.city))
    ]
    if not suitable:
        return None
    first = suitable[0].settings["city_fingerprint"]
    of_first = [other for other in suitable if other.settings["city_fingerprint"] == first]
    return min(of_first, key=lambda other: len(unlike(other)))


def _pairs(changed: Situation, original: Situation) -> Pairs:
    """Each policy and fleet that ran in both on some seed."""
    before = {variant.label: variant for variant in original.distinct()}
    both = [(one, before[one.label]) for one in changed.distinct() if one.label in before]
    return [(after, old) for after, old in both if after.difference(old, "cost") is not None]


def _as_many_customers(pairs: Pairs) -> bool:
    """On every seed. Unrelated cities all but never have."""
    gaps = (after.difference(before, "customers") for after, before in pairs)
    return all(gap is not None and not gap.mean and not gap.margin for gap in gaps)


def _same_place(one: City | None, other: City | None) -> bool:
    """Whether most of their stations have the same id and position."""
    if one is None or other is None:
        return False
    own, others = (set(zip(c.ids, c.lat, c.lon, strict=True)) for c in (one, other))
    return 2 * len(own & others) > max(len(own), len(others))


def _same_demand(one: City, other: City) -> bool:
    own, others = (
        [array for name, array in city.to_arrays().items() if name.startswith(_DEMAND)]
        for city in (one, other)
    )
    return len(own) == len(others) and all(map(np.array_equal, own, others))


def _customers(changed: Situation, original: Situation, pairs: Pairs) -> str:
    wider = "The intervals hold, but are wider than with the same customers."
    if not _as_many_customers(pairs):
        return f"The customers differ between the cities, even in number. {wider}"
    if changed.city is None or original.city is None:
        return "Each seed brings as many customers in both cities."
    if _same_demand(changed.city, original.city):
        return "Each seed brings the same customers in both cities."
    return f"Each seed brings as many customers in both cities, but their trips differ. {wider}"


def _section(changed: Situation, original: Situation) -> Iterator[Part]:
    pairs = _pairs(changed, original)
    yield Heading(3, f"{changed.title}, against {original.title}")
    yield Paragraph(
        "Each figure is the changed city's less the original's, by seed, with a 95% interval. "
        f"{_customers(changed, original, pairs)}"
    )
    shown = shown_metrics(changed.settings)
    names = [name for name in shown if all(one.has(name) for pair in pairs for one in pair)]
    titles = [METRICS[name].title.replace("£", changed.currency) for name in names]
    rows = [
        [
            after.label,
            str(len(set(after.episodes["seed"]) & set(before.episodes["seed"]))),
            *(f"{after.difference(before, name):+{METRICS[name].spec}}" for name in names),
        ]
        for after, before in pairs
    ]
    yield Table("Difference, paired by seed", ["policy", "seeds", *titles], rows)
