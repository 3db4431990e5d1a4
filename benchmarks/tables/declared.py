"""The manual's reference tables, read from the source's own declarations."""

from bikeshare_env.baselines.evaluation.metrics import METRICS
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.sim.counts import STEP_COUNTS
from bikeshare_env.sim.observation import KEYS
from bikeshare_env.sim.sampling import DISTRIBUTION, ELECTRIC, Spread
from bikeshare_env.sim.settings import SETTINGS, Setting
from bikeshare_env.tasks import DRAWN_V2, V2


def written(value: object) -> str:
    """A value as it is written after `--set KEY=`."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"`{value}`"
    return f"{value:g}"


def came_with_realism(setting: Setting) -> bool:
    """Release 1.1 added the realistic world's mechanisms, and later ones more of drawn demand's."""
    if setting.since == "1.1":
        return setting.name != "world"
    return setting.since != "1.0" and setting.drawn


def of_ebikes(setting: Setting) -> bool:
    """They are declared together, from `ebike_share` to `charge_hours`."""
    place = list(SETTINGS).index
    return place("ebike_share") <= place(setting.name) <= place("charge_hours")


def electric_settings():
    yield "Setting", "Default", "Electric", "Meaning"
    for name, setting in SETTINGS.items():
        if of_ebikes(setting):
            yield f"`{name}`", written(setting.default), written(setting.electric), setting.meaning


def settings():
    """A scenario's settings, but for those that only the other worlds' tables have."""
    yield "Setting", "Default", "Meaning"
    for name, setting in SETTINGS.items():
        if not (came_with_realism(setting) or of_ebikes(setting)):
            yield f"`{name}`", written(setting.default), setting.meaning


def realistic_settings():
    """The settings of the realistic world's mechanisms, and any others that it changes."""
    yield "Setting", "Paper's", "Realistic", "Meaning"
    for name, setting in SETTINGS.items():
        if came_with_realism(setting) or setting.realistic != setting.default:
            yield f"`{name}`", written(setting.default), written(setting.realistic), setting.meaning


def needed(setting: str | None) -> str:
    return " and ".join(f"`{name}`" for name in (setting or "").split())


def observation():
    yield "Key", "Shape", "Meaning", "Only with"
    for key in KEYS:
        shape = str(key.shape).replace("'", "")
        yield f"`{key.name}`", shape, key.meaning, needed(key.needs)


def info():
    yield "Key", "Meaning", "Only with"
    for count in STEP_COUNTS:
        yield f"`{count.name}`", count.meaning, needed(count.needs)


def metrics():
    yield "Metric", "Meaning"
    for name, metric in METRICS.items():
        yield f"`{name}`", metric.description


def policies():
    yield "Name", "Trucks", "Offers"
    for name, policy in BUILT_IN.items():
        if not policy.retunes:
            yield f"`{name}`", policy.trucks or "stay at the depot", policy.offers or "none"


def retuned():
    yield "Name", "Is", "With"
    for name, policy in BUILT_IN.items():
        if policy.retunes:
            settings = (f"`{key}={str(value).lower()}`" for key, value in policy.defaults.items())
            yield f"`{name}`", f"`{policy.retunes}`", ", ".join(settings)


def drawn_numbers():
    yield "Quantity", "Least", "Lower quartile", "Median", "Upper quartile", "Most"
    for name, one in (DISTRIBUTION | ELECTRIC).items():
        if isinstance(one, Spread):
            yield f"`{name}`", *map(written, one.marks)


def drawn_choices():
    yield "Quantity", "Equally likely values"
    for name, one in (DISTRIBUTION | ELECTRIC).items():
        if not isinstance(one, Spread):
            yield f"`{name}`", ", ".join(map(written, one.values))


def suite_v2():
    sizes = "city", "world", "stations", "trucks"
    yield "Task", "City", "World", "Trucks", "Other settings", "Seeds"
    for name, task in V2.tasks.items():
        settings = {key: SETTINGS[key].default for key in ("world", "trucks")} | task.settings
        own = [
            f"`{key}={written(value)}`"
            for key, value in task.settings.items()
            if key not in sizes and value != DRAWN_V2.get(key)
        ]
        city = f"{settings['stations']} stations" if task.drawn else written(settings["city"])
        world, trucks = written(settings["world"]), written(settings["trucks"])
        yield f"`{name}`", city, world, trucks, ", ".join(own), str(task.seeds)


def suite_v2_drawn():
    yield tuple(f"`{key}`" for key in DRAWN_V2)
    yield tuple(map(written, DRAWN_V2.values()))


TABLES = (
    suite_v2,
    suite_v2_drawn,
    drawn_numbers,
    drawn_choices,
    settings,
    realistic_settings,
    electric_settings,
    observation,
    info,
    metrics,
    policies,
    retuned,
)
