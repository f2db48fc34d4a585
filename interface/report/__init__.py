"""One self-contained HTML page for any job's result."""

from sustat.report.page import write_report

__all__ = ["write_report"]
