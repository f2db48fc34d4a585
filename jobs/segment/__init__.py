"""The `segment` job."""
