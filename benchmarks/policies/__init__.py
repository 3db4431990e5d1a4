"""Tuning and training the built-in policies, and comparing their costs."""
