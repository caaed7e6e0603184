"""The package's one error and one warning.

Messages spell an option as in Python, ``column=``; the command line rewrites that to its flag.
"""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class EVTError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class EVTWarning(UserWarning):
    """A decision or a weakness that can change the answer materially."""


def caution(notes: list[str], text: str) -> None:
    """Add `text` to `notes`, and warn with it at the user's own line."""
    notes.append(text)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, EVTWarning, stacklevel=level)
