"""Forecasters: autoregressions, nearest neighbours, and local models with invariant transforms."""
