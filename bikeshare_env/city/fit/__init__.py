"""A city from a history of trips (section 2.2).

All but `fit_report` load polars, so nothing is imported here.
"""

__all__: list[str] = []
