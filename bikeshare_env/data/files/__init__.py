"""From paths and archives to tables: encodings, delimiters, feeds and headers."""

__all__: list[str] = []
