"""The planner behind `learned`: `value`, with a network that corrects V. See docs/learned.md."""
