"""Daily or hourly weather, as its services publish it, turned into one row a day."""

from bikeshare_env.data.status.weather.days import DailyWeather, read_weather

__all__ = ["DailyWeather", "read_weather"]
