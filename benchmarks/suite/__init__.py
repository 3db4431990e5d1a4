"""Checks of suite v2, and of the statistics that compare its entries."""
