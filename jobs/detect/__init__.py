"""The `detect` job: sliding-window and online detectors."""
