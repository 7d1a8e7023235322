"""Reports that open in any browser."""

from phlock.report.page import write_report

__all__ = ["write_report"]
