"""Checks of suite v2 itself."""
