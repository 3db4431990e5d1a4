"""Daily or hourly weather, as its services publish it, turned into one row a day."""

from bikeshare_env.data.status.weather.days import DailyWeather as DailyWeather
from bikeshare_env.data.status.weather.days import read_weather as read_weather

__all__: list[str] = []
