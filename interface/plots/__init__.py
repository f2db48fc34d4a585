"""Figures of results: one module per job."""
