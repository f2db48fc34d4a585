"""The mathematics of the sliding-window and online detectors."""
