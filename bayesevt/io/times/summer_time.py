"""The hour that local clocks show twice when summer time ends."""

import numpy as np
import pandas as pd

_HOUR = np.timedelta64(1, "h")
_AUTUMNS = (2, 3, 4, 9, 10, 11)  # of either hemisphere


def put_back(times: np.ndarray) -> np.ndarray:
    """Which of these sorted times without a zone are the second showing of such an hour.

    The record is hourly or finer, and one whole hour of an autumn's Saturday night stands twice.
    """
    found = np.zeros(len(times), bool)
    steps = np.diff(times)
    again = np.flatnonzero(steps == np.timedelta64(0, "s")) + 1
    if times.dtype.kind != "M" or not 0 < 2 * len(again) < len(steps):
        return found
    step = np.median(steps[steps > np.timedelta64(0, "s")])
    if step > _HOUR:
        return found
    # An hour later, every such night is early on a Sunday.
    late = pd.DatetimeIndex(times[again] + _HOUR)
    fitting = (late.day_of_week == 6) & (late.hour <= 4) & late.month.isin(_AUTUMNS)
    for night in late[fitting].normalize().unique():
        # A stretch that was pasted twice repeats its neighbouring hours too.
        rows = again[abs(late - night) < pd.Timedelta(days=2)]
        twice = times[rows]
        whole = 0.5 * _HOUR / step < len(rows) == len(np.unique(twice))
        found[rows] = whole and twice[-1] - twice[0] < _HOUR
    return found
