"""The city of the paper's section 2: stations, demand and geometry."""

from bikeshare_env.city.city import City, HeldOut
from bikeshare_env.city.demand import Demand
from bikeshare_env.city.storage import BUILT_IN_CITIES, load_city, save_city

__all__ = ["BUILT_IN_CITIES", "City", "Demand", "HeldOut", "load_city", "save_city"]
