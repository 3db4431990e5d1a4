"""A day at two stations, solved exactly, to show how far policies are from the best."""

__all__: list[str] = []
