"""Weather services' own codes for their columns, with the units and clocks that go unsaid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from bikeshare_env.data.files.words import plain


@dataclass(frozen=True)
class Service:
    """Headers are in lower case, without punctuation.

    Attributes:
        signs: headers that give it away, of which those joined by + must come together.
        codes: for each meaning, headers as `code` or `code:unit`, best first.
        metric_wind: its wind's unit beside °C, if users choose between metric and American.
        clock: that of its hours.
        trace: how it writes too little rain to measure.
        parts: where the number is, in cells that hold several.
    """

    name: str
    signs: str
    codes: Mapping[str, str] = field(default_factory=dict)
    metric_wind: str | None = None
    clock: Literal["UTC", "local", "either"] = "local"
    trace: str = "T"
    parts: Mapping[str, str] = field(default_factory=dict)

    def units(self, meaning: str) -> dict[str, str]:
        """Each code of a meaning, with its unit or ""."""
        codes = self.codes.get(meaning.removeprefix("weather_"), "").split()
        return {code: unit for code, _, unit in (each.partition(":") for each in codes)}


SERVICES = (
    Service(
        "DWD",
        "messdatum tmk rsk tttu",
        {
            "time": "messdatum",
            "temperature": "tmk:C tttu:C tt10:C",
            "low": "tnk:C",
            "high": "txk:C",
            "rain": "rsk:mm rs:mm r1:mm rws10:mm",
            "wind": "fm:m/s f:m/s ff:m/s ff10:m/s",
        },
        clock="UTC",
    ),
    Service(
        "KNMI",
        "stn+yyyymmdd tg+rh+fg yyyymmdd+tg yyyymmdd+fg yyyymmdd+fh",
        {
            "temperature": "tg:0.1C t:0.1C",
            "low": "tn:0.1C",
            "high": "tx:0.1C",
            "rain": "rh:0.1mm rd:0.1mm",
            "wind": "fg:0.1m/s fh:0.1m/s ff:0.1m/s",
        },
        clock="UTC",
        trace="-1",
    ),
    Service(
        "Météo-France",
        "aaaammjj aaaammjjhh numposte poste+rr poste+rr1",
        {
            "time": "aaaammjj aaaammjjhh",
            "temperature": "tm:C t:C",
            "low": "tn:C",
            "high": "tx:C",
            "rain": "rr:mm rr1:mm",
            "wind": "ffm:m/s ff:m/s",
        },
        clock="UTC",
    ),
    Service(
        "Météo-France SYNOP",
        "numersta",
        {"temperature": "t:K", "rain": "rr3:mm", "wind": "ff:m/s"},
        clock="UTC",
        trace="-0.1",
    ),
    Service(
        "AEMET",
        "tmed+prec velmedia",
        {"temperature": "tmed:C", "rain": "prec:mm", "wind": "velmedia:m/s"},
        trace="Ip",
    ),
    Service(
        "Met Office MIDAS",
        "metdomainname srcid",
        {
            "time": "obtime obendtime obdate",
            "period": "obhourcount",
            "temperature": "airtemperature:C",
            "low": "minairtemp:C",
            "high": "maxairtemp:C",
            "rain": "prcpamt:mm",
            "wind": "windspeed:kn meanwindspeed:kn",
        },
        clock="UTC",
    ),
    Service(
        "Met Éireann",
        "ind+rain",
        {
            "temperature": "temp:C",
            "low": "mintp:C mint:C",
            "high": "maxtp:C maxt:C",
            "rain": "rain:mm",
            "wind": "wdsp:kn",
        },
        clock="UTC",
    ),
    Service(
        "Environment Canada",
        "climateid climateidentifier",
        {"temperature": "meantemperature:C temp:C", "wind": "windspeed:km/h"},
        metric_wind="km/h",
    ),
    Service(
        "Iowa Mesonet",
        "tmpf tmpc p01i p01m sknt sped",
        {
            "temperature": "tmpf:F tmpc:C",
            "rain": "p01i:in/h p01m:mm/h",
            "wind": "sknt:kn sped:mph",
        },
        clock="either",
        trace="0.0001",
    ),
    Service(
        "NOAA ISD",
        "tmp+wnd",
        {"temperature": "tmp:0.1C", "rain": "aa1:0.1mm/h", "wind": "wnd:0.1m/s"},
        clock="UTC",
        parts={"temperature": r"^([+-]?\d+),", "rain": r"^01,(\d+),", "wind": r",(\d{4}),"},
    ),
    Service(
        "NOAA GSOD",
        "frshtt wdsp+mxspd wdsp+prcp",
        {"temperature": "temp:F", "rain": "prcp:in", "wind": "wdsp:kn"},
    ),
    Service(
        "NOAA LCD",
        "hourlydrybulbtemperature hourlywindspeed dailyaveragewindspeed",
        metric_wind="m/s",
    ),
    Service("NOAA GHCN-daily", "awnd", metric_wind="m/s"),
    Service(
        "NASA POWER",
        "prectotcorr ws10m ws2m",
        {"temperature": "t2m:C", "rain": "prectotcorr:mm", "wind": "ws10m:m/s ws2m:m/s"},
    ),
    Service(
        "ERA5",
        "t2m+tp t2m+validtime tp+validtime u10+v10",
        {"rain": "tp:m", "wind": "si10:m/s", "eastward": "u10:m/s", "northward": "v10:m/s"},
        clock="UTC",
    ),
    Service(
        "OpenWeather",
        "dtiso dt+rain1h",
        {"rain": "rain1h:mm/h"},
        metric_wind="m/s",
        clock="UTC",
    ),
    Service("Visual Crossing", "precipcover precipprob+windspeed", metric_wind="km/h"),
    Service("Meteostat", "dwpt+rhum temp+rhum+wspd", metric_wind="km/h", clock="either"),
    Service("Meteostat", "wspd", metric_wind="km/h"),
)
_UNKNOWN = Service("", "")


def service_of(header: Sequence[str]) -> Service:
    """The first service whose signs a header has, or else one with no name and no codes."""
    texts = {plain(text[:200]) for text in header}
    for service in SERVICES:
        if any(texts.issuperset(sign.split("+")) for sign in service.signs.split()):
            return service
    return _UNKNOWN
