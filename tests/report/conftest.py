import pytest

from bayesevt.report import publish
from bayesevt.results import request


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(request, "RESAMPLES", 20)


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the words and the tables, which drawing would only slow down."""
    monkeypatch.setattr(
        publish, "rendered", lambda plot, formats: dict.fromkeys(formats, b"<svg/>")
    )
