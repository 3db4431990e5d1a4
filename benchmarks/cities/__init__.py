"""Generated and fitted cities, set against real ones."""
