"""`bikeshare advise`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, warn, with_policies
from bikeshare_env.errors import InputError


def advise(
    city: Annotated[str, Argument(metavar="CITY", help="A city file, or a built-in city.")],
    status: Annotated[
        Path, Option(metavar="FILE", help="The stations now: one GBFS station_status.")
    ],
    trucks: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A table with truck, station (an id or a name) and load. lat and lon may stand "
            "for the station, and it may have ebikes and batteries.  [default: no trucks]",
        ),
    ] = None,
    policy: Annotated[
        str, Option(metavar="NAME[:KEY=VALUE,...]", help="Any that `evaluate` takes.")
    ] = "value",
    state: Annotated[
        Path | None,
        Option(metavar="FILE", help="Carry orders and the policy's memory from call to call."),
    ] = None,
    offers: Annotated[
        int | None,
        Option(metavar="N", help="The most offers to list.  [default: 95% of the payouts]"),
    ] = None,
    vehicle_types: Annotated[
        Path | None,
        Option(metavar="FILE", help="The feed's GBFS vehicle_types, if its ids do not name kinds."),
    ] = None,
    pairs: options.SetOption = None,
    timezone: options.TimezoneOption = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Also write a page with a map.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Order a real system's trucks and offers, from its live feed."""
    from bikeshare_env.baselines import advice

    given = {"state": state, "output": output, "offers": offers, "timezone": timezone}
    given |= {"vehicle_types": vehicle_types}
    keywords: dict[str, Any] = options.scenario_settings(pairs) | given
    if "trucks" in keywords:
        raise InputError("advice takes no setting trucks: --trucks FILE lists them")
    result = with_policies(
        [policy], lambda: advice.advise(city, status, trucks or (), policy, **keywords)
    )
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print_json(result.to_dict())
    else:
        print(result, flush=True)
    if output is not None:
        print(f"wrote {output / 'report.html'}", file=sys.stderr)
