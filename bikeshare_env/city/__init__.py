"""The city of the paper's section 2: stations, demand and geometry."""

from typing import TYPE_CHECKING, Any

from bikeshare_env.city.city import City, HeldOut
from bikeshare_env.city.climate import Climate
from bikeshare_env.city.demand import Demand
from bikeshare_env.city.electric import Electric
from bikeshare_env.city.fit.fit_report import FitReport
from bikeshare_env.city.generate import Habits, generate_city
from bikeshare_env.city.shares import Shares
from bikeshare_env.city.storage import BUILT_IN_CITIES, load_city, save_city

if TYPE_CHECKING:
    from bikeshare_env.city.fit.from_files import fit_city

__all__ = [
    "BUILT_IN_CITIES",
    "City",
    "Climate",
    "Demand",
    "Electric",
    "FitReport",
    "Habits",
    "HeldOut",
    "Shares",
    "fit_city",
    "generate_city",
    "load_city",
    "save_city",
]


def __getattr__(name: str) -> Any:
    if name == "fit_city":  # Imported on first use, as it loads polars.
        from bikeshare_env.city.fit.from_files import fit_city

        return fit_city
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
