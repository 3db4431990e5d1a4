"""The planner behind `learned-2`, whose trucks search far ahead. See docs/beam.md."""
