"""The command's comparisons and reports are cut short as the report's own are."""

from tests.report.conftest import few_resamples, undrawn  # noqa: F401
