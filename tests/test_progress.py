import io
import sys

import pytest

from bayesevt import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_only_the_outer_bar_shows_and_only_on_a_terminal(stream, shown, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stderr := stream())
    with progress.bar(2, "Outer") as advance:
        with progress.bar(5, "Inner") as within:
            within(5)
        advance(2, "Last")
    text = stderr.getvalue()
    assert ("Outer" in text, "Last" in text, "Inner" in text, bool(text)) == (
        shown,
        shown,
        False,
        shown,
    )
