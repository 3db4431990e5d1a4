"""Operators' files, as published, turned into clean trip and station tables.

The modules here load polars. Users reach them through `bikeshare_env.city.fit_city`.
"""

__all__: list[str] = []
