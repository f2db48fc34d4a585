"""Distances between neighbouring windows, and the self-consistent stationarity level (SUS)."""
