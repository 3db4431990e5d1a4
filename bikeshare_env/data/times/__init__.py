"""When a ride began and how long it took: spellings, day and month order, and zones."""

__all__: list[str] = []
