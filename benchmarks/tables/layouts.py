"""How the figures that the scripts store are shown: `<!-- table measured NAME -->`.

A layout maps each column's title to its cell. Both are templates for `str.format`, filled in from
a row of docs/results/NAME.csv. A cell whose template differs by row is a function of the row.
"""

from collections.abc import Callable

Cell = str | Callable[[dict], str]
TIMES = "\N{MULTIPLICATION SIGN}"


def by(label: str, otherwise: str | None = None, **templates: str) -> Cell:
    """A cell whose template depends on one of its row's labels."""
    if otherwise is None:
        return lambda row: templates[row[label]]
    return lambda row: templates.get(row[label], otherwise)


def learner(
    figure: str, names: tuple[str, ...] = ("trained", "untrained", "random")
) -> dict[str, Cell]:
    """The layout for an example's training seeds, given how its figure is written."""
    agents = {name.title(): f"{{{name}:{figure}}}" for name in names}
    return {"Training seed": "{seed:d}", "CPU minutes": "{cpu_minutes:.1f}", **agents}


SPEED = {
    "speed-one": {
        "What": by(
            "part",
            env="{days:d} day under `{policy}`",
            policies="{days:d} days under `{policy}`",
            solve="One solve of the MPC, from cold",
            metropolis="{days:d} day of `metropolis` under `{policy}`",
        ),
        "Ratio": by("part", "{ratio:.3g}", solve="{ratio:,.0f}", metropolis="{ratio:.1f}"),
        "Of": by(
            "part",
            "SimPy's customers a second",
            solve="the speed of cvxpy with Clarabel",
            metropolis="`london-like`'s time",
        ),
        "Seconds": "{cpu_seconds:.2g}",
    },
    "speed-batch": {
        "Id": "`{id}`",
        "Actions": "{actions}",
        "Steps a second": "{steps_per_second:,.0f}",
        "Times SimPy": "{times_simpy:.0f}",
        "Times `BikeShare-v0` at random": "{times_v0_at_random:.2f}",
        "Two threads, times one": "{two_threads_times_one:.2f}",
    },
    "speed-worlds": {
        "Id": "`{id}`",
        "Actions": "{actions}",
        "Realistic, one environment": "{single_ratio:.2f}",
        "Realistic, a batch of {batch_size:d}": "{batch_ratio:.2f}",
        "Electric, one environment": "{electric_single_ratio:.2f}",
        "Electric, a batch of {batch_size:d}": "{electric_batch_ratio:.2f}",
    },
    "speed-partners": {
        "Id": "`{id}`",
        "With": "`{keywords}`",
        "Against": "`{partner}`",
        "Times its speed": "{ratio:.2f}",
    },
    "speed-trucks": {
        "Pricer": by("pricer", "`{pricer}`", none="None, in a batch of 64"),
        "Microseconds a decision": "{microseconds:.0f}",
        "Against": by(
            "pricer", "That policy's own day", none="A step of `BikeShare-v0`'s idle batch"
        ),
        "Times its time": "{time_ratio:.2f}",
    },
    "memory": {
        "What": by(
            "measure",
            first="`{of}`, with one environment",
            further="`{of}`, for each further one",
            growth="`{of}`, growth over {steps:,d} steps",
        ),
        "MB": by("measure", "{mb:.2f}", first="{mb:.0f}"),
    },
    "speed-start": {
        "Process": by(
            "process",
            step="`gym.make`, a reset and a step",
            value="A day of `value` in `tiny`",
            batch="A step of a batch of `BikeShareFlat-v0`",
            demo="`make demo`, after its install",
        ),
        "First run": "{first_seconds:.1f} s",
        f"{TIMES} release 1.1's": "{ratio:.2f}",
        "Later runs": "{later_seconds:.1f} s",
    },
    "speed-steady": {
        "Part": "`{part}`",
        "What": by(
            "row",
            single="`{id}`, {actions}",
            batch="A batch of `{id}`, {actions}",
            stations="The station view",
            shaped="The station view, with `ValueShaping`",
            policy="`{actions}`",
        ),
        "World": "`{world}`",
        "Times as fast as release 1.1": "{times_as_fast:.2f}",
    },
    "speed-growth": {
        "World": "`{world}`",
        "Times the time": "{times:.1f}",
        "Peak memory": "{gb:.2f} GB",
        "Times the time, in 1.1": "{release_times:.1f}",
        "Peak memory, in 1.1": "{release_gb:.2f} GB",
    },
    "speed-sweep": {
        "{episodes:d} episodes": by(
            "run",
            one_worker="One worker",
            two_workers="Two workers",
            stored="Every episode already stored",
        ),
        "Seconds": "{seconds:.1f}",
        "Speed-up": "{speed_up:.2f}",
    },
    "speed-fit": {
        "Layout": by(
            "layout",
            tfl="TfL's, 9 columns",
            lyft="Lyft's, 13 columns",
            narrow="Two times and two ids alone",
        ),
        "Time": "{seconds:.1f} s",
        f"{TIMES} Polars, by the wall clock": "{wall_times_polars:.2f}",
        f"{TIMES} Polars, by CPU": "{cpu_times_polars:.2f}",
        f"{TIMES} a million trips": "{times_a_tenth:.2f}",
        "Peak memory": "{peak_gb:.2f} GB",
    },
    "speed-fit-release": {
        "Files": by(
            "run",
            trips="Boston's April, trips alone",
            series="The same, with status and weather",
            generated="A million trips in TfL's layout",
        ),
        "The command": "{command_seconds:.1f} s",
        f"{TIMES} release 1.1": "{command_ratio:.2f}",
        "`fit_city` alone": "{call_seconds:.2f} s",
        f"{TIMES} release 1.1's": "{call_ratio:.2f}",
    },
    "speed-status": {
        "Command": by("verb", fit="`fit`", validate="`validate -o DIR`"),
        "Reports": "{reports:,d}",
        "Seconds": "{seconds:.1f}",
        "Times the first": "{times_first:.1f}",
    },
}

SEEDS: dict[str, Cell] = {
    "Training seed": lambda row: "{seed:d}, shipped" if row["shipped"] else "{seed:d}",
    "CPU minutes": "{cpu_minutes:.0f}",
    "In validation": "{validation_ratio:.3f}",
    "On the suite": "{suite_ratio:.3f}",
}
OVER_RIVALS = {
    "With": "{change}",
    "Its cost a day": "{cost_per_day:,.1f}",
    "Over `value-2`'s": "{over_value_2:.2f}",
    "Over `value-router`'s": "{over_router:.2f}",
    "Over `learned`'s": "{over_learned:.2f}",
}

POLICIES = {
    "tuning": {
        "Policy": "`{policy}`",
        "Setting": "`{setting}`",
        "Grid": "{grid}",
        "Winner": "{winner}",
    },
    "retuning": {
        "Policy, points and seeds for each": "`{policy}`, {points:d}, {seeds:d}",
        "Setting": "`{setting}`",
        "Grid": "{grid}",
        "Winner": "{winner}",
    },
    "instances": {
        "Instance": "{instance}",
        "With": "{change}",
        "`value-2`'s cost a day": "{cost_per_day:.1f}",
        "Over `value`'s": "{over_value:.2f}",
        "Over `value-router`'s": "{over_router:.2f}",
    },
    "rivals": {
        "Policy": "`{policy}`",
        "Cost": "{cost:,.0f}",
        "Less `greedy`'s": "{cost_less_greedy:+,.0f}",
        "Less `threshold`'s": "{cost_less_threshold:+,.0f}",
        "Less `value-router`'s": "{cost_less_value_router:+,.0f}",
    },
    "forecasts": {
        "Demand": by("demand", "{demand}", drawn="`london-like`, realistic"),
        "Policy": "`{policy}`",
        "Cost a day, fixed forecast": "{fixed_cost_per_day:,.0f}",
        "Saved by the ideal": "{ideal_saving_per_day:,.0f}",
        "Saved by the forecaster": "{forecaster_saving_per_day:,.0f}",
        "Won back, %": "{won_back_percent:.0f}",
    },
    "learned-parts": {
        "Task": by("task", "`{task}`", mean="Mean"),
        "`learned`": "{learned_ratio:.3f}",
        "`learned:trust=0`": "{no_trust_ratio:.3f}",
        "`value`, evolved for {evolved_cpu_minutes:.0f} CPU minutes": "{evolved_ratio:.3f}",
    },
    "learned-cities": {
        "City": "{city}",
        "Demand": by("demand", drawn="drawn", replayed="{replayed_days:d} real days"),
        "World": "{world}",
        "`value`": "{value_cost:,.0f}",
        "`learned`": "{learned_cost:,.0f}",
        "Cost over `value`'s": "{cost_ratio:.3f}",
    },
    "learned-times": {
        "City": "{city}",
        "Stations": "{stations:,d}",
        "`paper`": "{paper_time_ratio:.1f}",
        "`realistic`": "{realistic_time_ratio:.1f}",
    },
    "learned-seeds": SEEDS,
    "learned-2-seeds": SEEDS,
    "learned-2-instances": {
        "Instance": "{instance}",
        **OVER_RIVALS,
        "Its time over `value`'s": "{time_ratio:.1f}",
    },
    "learned-2-cities": {"City": "{instance}", "Trucks": "{trucks:d}", **OVER_RIVALS},
    "learned-2-parts": {
        "Without": lambda row: row["part"].capitalize(),
        "On validation tasks": "{validation_ratio:.3f}",
        "On real days": "{real_ratio:.3f}",
    },
    "learned-2-times": {
        "City": "{city}",
        "Stations": "{stations:,d}",
        "`paper`": "{paper_time_ratio:.1f}",
        "`realistic`": "{realistic_time_ratio:.1f}",
        "`electric`": "{electric_time_ratio:.1f}",
        "Trucks alone": "{trucks_time_ratio:.1f}",
        "Offers alone": "{offers_time_ratio:.1f}",
    },
    "intervals": {
        "Runs": "{runs:d}",
        "Seeds a task": "{episodes:d}",
        "Luck on all tasks": "{shared:.0%}",
        "On each alone": "{apart:.0%}",
        "IQM": "{iqm:.1f}",
        "Cost ratio": "{cost_ratio:.1f}",
        "P(better)": "{improvement:.1f}",
        "IQM, runs drawn task by task": "{task_by_task:.1f}",
    },
    "learners-trucks": learner(",.0f"),
    "trucks-advice": {
        "Policy": by(
            "policy",
            "`{policy}`",
            advice_value="The advice of V",
            advice_balance="The advice of `balance`",
        ),
        "Cost": "{cost:,.0f}",
    },
    "learners-graph": learner(".1f"),
    "learners-planner": learner(".3f"),
    "examples": {
        "Example": "`{example}`",
        "Training seed": "{seed:d}",
        "CPU seconds": "{cpu_seconds:.0f}",
        "Gap closed untrained, %": "{untrained_percent:.1f}",
        "Gap closed trained, %": "{trained_percent:.1f}",
        "Cost − `greedy`'s in `london-like`": "{cost_less_greedy:+,.0f}",
    },
}

_VALIDATION: dict[str, Cell] = {
    "Row": "`{row}`",
    "Empty, %": "{empty_percent:.2f}",
    "Over the record's": "{empty_ratio:.2f}",
    "Spearman": "{empty_spearman:.2f}",
    "Pearson": "{empty_pearson:.2f}",
    "Error": "{empty_error_points:.2f}",
    "Full, %": "{full_percent:.2f}",
    "Full, Spearman": "{full_spearman:.2f}",
    "Full, Pearson": "{full_pearson:.2f}",
    "Full, error": "{full_error_points:.2f}",
}

CITIES = {
    "smoothing": {
        "Days fitted": "{days_fitted:d}",
        "Measure": by(
            "measure",
            "Service level, `{measure}`",
            departures_error="Departures a station-slice, RMS error",
            net_flow_error="Net flow a station-hour, RMS error",
            unforeseen_share="Departures where the rate is zero, share",
        ),
        "Plain": "{plain:.3f}",
        "Smoothed": "{smoothed:.3f}",
        "Smoothed - plain": "{difference:+.4f}",
    },
    "validation": {"Month": by("month", "{month}", mean="Mean"), **_VALIDATION},
    "validation-jersey-city": _VALIDATION,
    "validation-no-ebike": {
        "Days of July": by(
            "run", july_22_31="22 to 31", july_14_18="14 to 18", july_21_25="21 to 25"
        ),
        "Row": "`{row}`",
        "No e-bike, %": "{percent:.1f}",
        "Over the record's": "{ratio:.2f}",
        "Spearman": "{spearman:.2f}",
        "Pearson": "{pearson:.2f}",
        "Error": "{error_points:.1f}",
    },
    "gaps-ranks": {
        "City": "{city}",
        "Stations never empty, %": "{never_empty_percent:.0f}",
        "Told each day's total": "{given_totals:.2f}",
        "Also fitted on the held-out days": "{given_trips:.2f}",
        "Against one of its own runs": "{own_run:.2f}",
    },
    "gaps-replay": {
        "The replay": by(
            "run",
            last_report="Starts from the last report before midnight",
            midnight="Adds the trips since that report, and riders under way: `replayed`",
            broken="Also has bikes join and leave the disabled count",
            small="Also has unexplained changes of one or two bikes",
        ),
        "Spearman": "{spearman:.2f}",
        "Pearson": "{pearson:.2f}",
        "Share over the record's": "{share_ratio:.2f}",
    },
    "gaps-flows": {
        "City": "{city}",
        "Poisson, none failing": "{poisson_all:.2f}",
        "Poisson, served": "{poisson_served:.2f}",
        "Fitted shares, served": "{fitted_served:.2f}",
        "Real": "{real:.2f}",
    },
    "real-days": {
        "City": "{city}",
        "Trucks": "{trucks:d}",
        "Demand": "`{demand}`",
        "`value-router`": "{router_cost_per_day:,.0f}",
        "`value`": "{value_cost_per_day:,.0f}",
        "Saving, %": "{saving_percent:.1f}",
        "Less the real days'": "{gap_points:+.1f}",
        "Swings beyond the docks, %": "{outswung_percent:.1f}",
    },
    "operator": {
        "Days": "{demand}",
        "Side": by(
            "side",
            none="No control",
            operator="The operator",
            policy="`{policy}`",
            difference="`{policy}` less the operator",
        ),
        **{
            title: by("side", f"{{{name}:{spec}}}", difference=f"{{{name}:+{spec}}}")
            for title, name, spec in (
                ("Minutes empty", "empty_minutes", ".1f"),
                ("Minutes full", "full_minutes", ".1f"),
                ("Events", "events", ",.0f"),
                ("Stops", "stops", ".0f"),
                ("Bikes left", "bikes_moved", ".0f"),
                ("Bikes taken", "bikes_taken", ".0f"),
                ("Payouts, £", "payouts", ",.0f"),
            )
        },
    },
    "operator-months": {
        "Month": "{month}",
        "Days": "{days:d}",
        "The operator's bikes left": "{operator_bikes:.0f}",
        "The operator's minutes empty": "{operator_minutes:.1f}",
        "`value-router` less that": "{value_router_less_operator:+.1f}",
        "`value` less that": "{value_less_operator:+.1f}",
    },
    "validation-weather": {
        "Effect fitted on": by("months", together="All months together", alone="Each month alone"),
        "A degree more": "{degree_percent:+.0f}%",
        "5 mm of rain": "{rain_5_mm_percent:+.0f}%",
        "10 km/h more wind": "{wind_10_kmh_percent:+.0f}%",
        "Held-out variance explained, %": "{variance_explained_percent:.0f}",
    },
}

ADVICE = {
    "advice-loop": {
        "Policy": "`{policy}`",
        "World": "{world}",
        "Its own cost": "{own:,.0f}",
        "Through `advise`, over its own": "{ratio:.3f}",
        "Offers listed": "{offers:.0f}",
    },
    "advice-recorded": {
        "`--state`": "{state}",
        "Stations": "{stations:d}",
        "Left out": "{left_out:.0f}",
        "Offers listed": "{offers:.0f}",
        "Answers to a truck on its way": "{on_the_way:d}",
        "Of those, another next stop": "{flips:d}",
    },
    "speed-advice": {"CPU seconds": "{seconds:.1f}", "Over `evaluate`'s": "{ratio:.2f}"},
}

OFFERS = by("policy", "No", value="Yes")


def chargers(column: str) -> Cell:
    """A number of chargers is missing if one at every station is too few."""
    return lambda row: "All are too few" if row[column] is None else f"{{{column}:.0f}}"


ELECTRIC = {
    "electric": {
        "Policy": "`{policy}`",
        "Cost a day": "{cost_per_day:,.0f}",
        "Over the blind `value`'s": "{ratio:.3f}",
        "Swaps a day": "{swaps_per_day:.0f}",
    },
    "speed-electric-value": {
        "CPU seconds": "{seconds:.1f}",
        "Over those in the realistic world": "{ratio:.2f}",
    },
    "chargers-needed": {
        "Offers": OFFERS,
        "To replace": by("of", truck="A whole truck", swaps="Its swaps"),
        "Chargers": chargers("chargers"),
        "At least": chargers("least"),
        "At most": chargers("most"),
    },
    "chargers": {
        "Offers": OFFERS,
        "Chargers": "{chargers:d}",
        "One truck": "{cost:,.0f}",
        "Less two trucks with no chargers": "{excess_truck:+,.0f}",
        "With no swaps, less swaps with no chargers": "{excess_swaps:+,.0f}",
    },
}

SUITE: dict[str, dict[str, Cell]] = {
    "suite-tricks": {
        "The trick": by(
            "trick",
            StopsPaying="Makes no offers in the last 3 hours",
            ForgetsTomorrow="Looks only 4 hours ahead, from noon on the last day",
            KnowsTheEnd="Its V counts no event after the episode's last minute",
            ExpectsTheShock="Recognises `shock`, and plans for double demand on its likeliest days",
            ParksOnTrucks="Loads every bike that it can in the last half hour of each shift",
            ParksOnDetours="Offers a penny for the furthest neighbour in place of nothing",
            EndsOnDetours="Offers at least 50p for every detour in the last quarter of an hour",
        ),
        "Mean cost, over the plain one's": "{ratio:.4f}",
        "On its best task": "{least:.3f}",
    },
    "suite-coverage": {
        "Task": by("task", "`{task}`", suite="The suite"),
        "Score": "{score:.1f}",
        "Half-width": "{half_width:.2f}",
        "Intervals that hold it, %": "{covered:.1f}",
    },
}

LAYOUTS: dict[str, dict[str, Cell]] = SPEED | POLICIES | CITIES | ADVICE | ELECTRIC | SUITE
