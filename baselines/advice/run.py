"""One call for advice."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from bikeshare_env.baselines.advice.ebikes import Work, work_at
from bikeshare_env.baselines.advice.feed import Feed, read_feed
from bikeshare_env.baselines.advice.memory import (
    Memory,
    as_data,
    digest,
    read_memory,
    write_memory,
)
from bikeshare_env.baselines.advice.moment import Moment
from bikeshare_env.baselines.advice.offers import bonus_list, short_list
from bikeshare_env.baselines.advice.orders import Order
from bikeshare_env.baselines.advice.result import Advice, Call, Route
from bikeshare_env.baselines.advice.routes import route_for
from bikeshare_env.baselines.advice.system import system_now
from bikeshare_env.baselines.advice.trucks import Row, read_trucks
from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.baselines.registry import (
    PolicySpec,
    blame,
    find_agent,
    make_policy,
    policy_name,
)
from bikeshare_env.city import City, load_city
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.zones import timezone_at
from bikeshare_env.envs.spaces import Action, ActionReader, fault, joined
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_DAYS
from bikeshare_env.policies.plans import Plans, present_orders, read_plans
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.dynamics import OFFERS, inspect_action
from bikeshare_env.sim.settings import SETTINGS

_STALE = timedelta(minutes=15)
# The city's rates are the forecast, its calendar is the real one, and no feed has the weather.
_LIVE = {"day_type": "week", "history_days": None, "weather": False}
_GIVEN_BY_THE_CALL = ("days", "bikes", "demand")


@generators_kept()
def advise(
    city: City | PathLike,
    status: PathLike | Mapping[str, Any],
    trucks: PathLike | Iterable[Row] = (),
    policy: PolicySpec = "value",
    *,
    state: PathLike | None = None,
    output: PathLike | None = None,
    offers: int | None = None,
    timezone: str | None = None,
    now: datetime | None = None,
    vehicle_types: PathLike | None = None,
    **settings: Any,
) -> Advice:
    """Ask a policy what a real system's trucks should do now, and what to offer its riders.

    Args:
        status: a GBFS `station_status` file, or its content.
        trucks: a table with `truck`, `station` (or `lat` and `lon`) and `load`, or its rows.
            It may also have `ebikes` and `batteries`.
        state: a file that carries memory from call to call. It changes only if the call succeeds.
        output: a folder for a page with a map.
        offers: the most to list.
        timezone: the city's IANA zone. By default it is that of its position.
        now: the time against which a feed is stale. By default it is the present.
        vehicle_types: the feed's GBFS `vehicle_types` file, if its ids do not say their kinds.
        settings: those of a `Scenario`, such as `truck_capacity`.
    """
    log, city, name = Log(), load_city(city), policy_name(policy)
    most = None if offers is None else whole_number("offers", offers, 0)
    scenario = _scenario(city, policy, settings)
    feed = read_feed(status, vehicle_types, scenario, _zone(city, timezone), log)
    _warn_if_stale(feed.time, (now or datetime.now(UTC)).astimezone(UTC), log)
    fleet = read_trucks(trucks, scenario, log)
    system = system_now(scenario.replace(trucks=len(fleet)), feed, log)
    controller: Any = make_policy(policy, system.scenario)

    path = None if state is None else Path(state)
    memory = read_memory(path, city) if path else None
    if not _has_memory(controller):
        log.warn(f"nothing is remembered, as policy {name} has no get_state and set_state")
        path = memory = None
    elif memory and feed.time < memory.time:
        log.warn(f"the feed is older than the last one, so {path} is neither used nor changed")
        path = memory = None
    setup = digest([name, _own_settings(scenario), sorted(truck.name for truck in fleet)])
    memory = _still_of_use(memory, setup, feed, log)

    moment = Moment(system, feed, sorted(fleet, key=lambda truck: truck.name), memory)
    action, present, plans = _decide(controller, name, moment, memory)
    _warn_of_limits(moment, present, log)
    routes, orders = _dispatch(moment, action, present, plans)
    prices, bonuses = action["prices"], []
    listed = short_list(prices, system, moment.clock, most)
    if scenario.has_ebikes:
        bonuses = bonus_list(prices, action["low_bonus"], listed, system, moment.clock, most)
    as_given = [routes[truck.name] for truck in fleet]
    advice = Advice(feed.time, name, as_given, listed, log.warnings, system, bonuses)

    if output is not None:
        from bikeshare_env.baselines.advice.page import write_page  # It loads Matplotlib.

        write_page(advice, Path(output))
    if path is not None:
        with blame(lambda: f"in get_state of policy {name}"):
            remembered = controller.get_state()
        write_memory(path, moment.as_memory(setup, orders, listed, as_data(remembered, name)))
    return advice


def _scenario(city: City, policy: PolicySpec, settings: dict[str, Any]) -> Scenario:
    for key in settings.keys() & _GIVEN_BY_THE_CALL:
        raise InputError(f"advice takes no setting {key}: the feed and the trucks' table say it")
    trained_in = getattr(find_agent(policy), "scenario", None)
    view = {"operator_view": trained_in is None or trained_in.operator_view}
    return Scenario(city, days=MAX_DAYS, **_LIVE | view | settings).forecast()


def _own_settings(scenario: Scenario) -> dict[str, Any]:
    """Neither a refitted city nor a later release's new settings change these."""
    settings = scenario.to_dict() | {"city": SETTINGS["city"].default}
    return {key: value for key, value in settings.items() if value != SETTINGS[key].default}


def _zone(city: City, given: str | None) -> ZoneInfo:
    zone = ReadOptions(timezone=given).timezone if given else None
    zone = zone or timezone_at(city.lat[city.most_central], city.lon[city.most_central])
    if zone is None:
        raise InputError(f"{city.name} is not on land, so name its zone with --timezone")
    return ZoneInfo(zone)


def _warn_if_stale(time: datetime, now: datetime, log: Log) -> None:
    age = timedelta(minutes=abs(now - time) // timedelta(minutes=1))
    span = f"{age.days:,} days" if age.days > 1 else f"{age.total_seconds() // 60:,.0f} minutes"
    if now - time > _STALE:
        log.warn(f"the feed is stale: it is {span} old, and the advice is for its time")
    elif time - now > _STALE:
        log.warn(f"the feed's time is {span} ahead of this computer's clock")


def _has_memory(policy: object) -> bool:
    return all(callable(getattr(policy, name, None)) for name in ("get_state", "set_state"))


def _still_of_use(memory: Memory | None, setup: str, feed: Feed, log: Log) -> Memory | None:
    if memory is None or (feed.time.date() - memory.monday).days >= MAX_DAYS:
        return None
    if memory.setup != setup:
        log.warn("the policy, its settings or the trucks have changed, so memory starts afresh")
        return None
    return memory


def _decide(
    policy: Any, name: str, moment: Moment, memory: Memory | None
) -> tuple[Action, Plans, Plans | None]:
    """The policy's whole action, the orders in that, and its plans if it shares them."""
    scenario, observation = moment.system.scenario, moment.observation()
    with blame(lambda: f"by policy {name}"):
        policy.reset(seed=moment.clock)
        if memory is not None:
            policy.set_state(memory.policy)
        action = policy.act(moment.observation())
        plans = policy.planned_stops() if hasattr(policy, "planned_stops") else None
    try:
        prices, targets, unloads, extra = ActionReader(scenario).read(action)
        if (verdict := inspect_action(scenario.stations, prices, targets, extra)) > OFFERS:
            raise fault(verdict, targets, scenario.stations)
        plans = None if plans is None else read_plans(plans, scenario)
    except InputError as error:
        raise InputError(f"invalid action of policy {name}: {error}") from None
    whole = joined(scenario, prices, targets, unloads, extra)
    return whole, present_orders(scenario, observation, whole), plans


def _dispatch(
    moment: Moment, action: Action, present: Plans, plans: Plans | None
) -> tuple[dict[str, Route], dict[str, Order]]:
    """What each truck is told, and what is remembered of that. Only planned stops will stand."""
    routes, orders, system = {}, {}, moment.system
    for r, (truck, standing) in enumerate(zip(moment.trucks, moment.standings, strict=True)):
        plan = plans[r] if plans else []
        work = Work() if standing.order else _work_in(action, r, system.scenario)
        stops, order = route_for(
            truck, standing, present[r], plan, system, moment.clock, work.asked_for
        )
        calls = [Call(stop.station, moment.time_of(stop), stop.unload) for stop in stops]
        if system.scenario.has_ebikes and stops:
            first = work if stops[0].station == standing.station else Work()
            done = work_at(stops, first, truck, system)
            calls = [call._replace(**own._asdict()) for call, own in zip(calls, done, strict=True)]
        routes[truck.name] = Route(truck.name, int(truck.km.argmin()), truck.load, calls)
        orders[truck.name] = order if plans else order._replace(stops=[])
    return routes, orders


def _work_in(action: Action, r: int, scenario: Scenario) -> Work:
    if not scenario.has_ebikes:
        return Work()
    ebikes, swaps = int(action["truck_ebike_unload"][r]), int(action["truck_swaps"][r])
    return Work(None if ebikes == scenario.truck_capacity + 1 else ebikes, swaps)


def _warn_of_limits(moment: Moment, present: Plans, log: Log) -> None:
    scenario = moment.system.scenario
    if scenario.trucks and not any(present):
        log.warn(
            f"the trucks get no orders outside their shift, from hour {scenario.shift_start:g} to "
            f"{scenario.shift_end:g}: shift_start and shift_end change it"
        )
    targets = {stop.station for own in present for stop in own[1:]}
    if barred := [station for station in sorted(targets) if not moment.system.usable[station]]:
        log.warn(f"orders to go to {some(scenario.city.names[barred])} were left out")
