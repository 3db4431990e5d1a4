"""Worlds: named sets of a scenario's settings. docs/realistic.md has each figure's source."""

from typing import Any

# Replayed trips carry the demand that really came, so a world leaves these alone.
DRAWN_DEMAND: dict[str, Any] = {
    "weather": True,
    "demand_swing": 0.2,
    "swing_persistence": 0.5,
    "hourly_swing": 0.08,
    "return_share": 0.4,
    "history_days": 21,
}
REALISTIC: dict[str, Any] = DRAWN_DEMAND | {
    "fault_chance": 0.003,
    "walk_share": 0.5,
    "handling_minutes": 1,
    "minutes_per_bike": 0.5,
    "road_factor": 1.3,
    "operator_view": True,
}


def preset(world: object, demand: object) -> dict[str, Any]:
    """The settings in which a world differs from the defaults."""
    if world != "realistic":
        return {}
    return {k: v for k, v in REALISTIC.items() if demand != "replay" or k not in DRAWN_DEMAND}
