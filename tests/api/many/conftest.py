import pytest

from bayesevt.api.many import single


@pytest.fixture
def fallbacks(monkeypatch):
    """The series that were left to the single fit."""
    seen, fit = [], single._fit_one
    monkeypatch.setattr(single, "_fit_one", lambda *given: seen.append(given) or fit(*given))
    return seen
