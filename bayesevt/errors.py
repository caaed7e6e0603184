"""The package's one error and one warning.

Messages spell an option as in Python, ``column=``; the command line rewrites that to its flag.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep
_COLLECTOR = ContextVar[list[str] | None]("collector", default=None)


class EVTError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class EVTWarning(UserWarning):
    """A decision or a weakness that can change the answer materially."""


@contextmanager
def collected() -> Iterator[list[str]]:
    """List this thread's warnings, each once, in place of raising them."""
    texts: list[str] = []
    token = _COLLECTOR.set(texts)
    try:
        yield texts
    finally:
        _COLLECTOR.reset(token)


def caution(notes: list[str], text: str) -> None:
    """Add `text` to `notes`, and warn with it at the user's own line."""
    notes.append(text)
    if (texts := _COLLECTOR.get()) is not None:
        texts += [text] * (text not in texts)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, EVTWarning, stacklevel=level)
