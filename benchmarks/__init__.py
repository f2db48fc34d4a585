"""Run one as `python -m benchmarks.NAME`, on a quiet machine. Each prints Markdown tables."""
