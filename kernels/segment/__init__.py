"""Offline segmentation: costs that score a segment, and searches that pick segments."""
