"""The alarm: sliding distances, the two rules and their calibration, and scores."""
