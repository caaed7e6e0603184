"""One page to hand over, with its tables and figures as files on request."""

from bayesevt.report.interface import write_report

__all__ = ["write_report"]
