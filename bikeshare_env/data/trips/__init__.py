"""From the rows of trip files to one clean history."""

__all__: list[str] = []
