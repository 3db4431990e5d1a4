"""The truck routing of section 4, for any utility of a station's fill."""

__all__: list[str] = []
