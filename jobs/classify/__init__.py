"""Labelling stretches of a series by their phase portraits."""
