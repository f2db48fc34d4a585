"""The alarm, on recordings and on streams, and its scores."""
