"""Actions, observations and rewards in the forms that learners take, and users' own."""

__all__: list[str] = []
