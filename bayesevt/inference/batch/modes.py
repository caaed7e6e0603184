"""The maximum of each likelihood, where it is beyond doubt the one that `classical.mle` finds."""

from dataclasses import dataclass

import numpy as np

from bayesevt.data.timeline import Mask
from bayesevt.inference.batch.frames import Frames
from bayesevt.inference.batch.numerics import ascent
from bayesevt.inference.estimators.mle import XI_CAP
from bayesevt.numerics.differences import differences, stencil
from bayesevt.numerics.special import Array

#: t from 0 outwards, down to -35 in one column and up to 200 in the other.
_OUTWARDS = np.sinh(
    np.outer(np.linspace(0.02, 1, 16) ** 1.25, [-4.25, 6.0]) + np.array([-0.06, 0.06])
)
_STEP = 2e-4


def _in_order(outwards: Array) -> Array:
    return np.concatenate([outwards[::-1, 0], outwards[:, 1]])


SCAN = _in_order(_OUTWARDS)


@dataclass(frozen=True, eq=False)
class Summits:
    #: t and log d.
    x: Array
    height: Array
    #: Times a standard normal, this lower triangular matrix gives the errors of `x`.
    spread: Array
    #: The least t beyond the summit that is well outside the confidence region; NaN if none is.
    ceiling: Array
    sure: Mask


def _ridge(frames: Frames) -> tuple[Array, Array]:
    """At each t of the scan, the best log d and the height there, to a few digits."""
    size, n = frames.n.size, frames.n
    if frames.conditional:
        t = np.repeat(SCAN[:, None], size, axis=1)
        sums = frames.sums(t, t)
        d = n / sums[0]
        return np.log(d), frames.profile(t, d, sums)[0]
    places, heights = np.empty((2, len(_OUTWARDS), 2, size))
    guess = np.tile(np.log(np.log(n) + 2), (2, 1))
    for i, pair in enumerate(_OUTWARDS):
        places[i], rows = guess, np.arange(size)
        for _ in range(30):
            some, d = frames.take(rows), np.exp(places[i][:, rows])
            t = np.repeat(pair[:, None], rows.size, axis=1)
            sums = some.sums(t, d, moments=2)
            mean, square = sums[2:] / sums[1]
            slope = some.n + d * (some.n * mean - sums[0])
            step = np.clip(slope / (some.n * (1 + d * d * (square - mean * mean))), -1, 1)
            heights[i][:, rows] = some.profile(t, d, sums)[0] + slope * step / 2
            places[i][:, rows] += step
            rows = rows[np.abs(step).max(axis=0) > 0.1]
            if not rows.size:
                break
        heights[i][:, rows] = np.nan
        guess = 2 * places[i] - places[i - 1] if i else places[i]
    return _in_order(places), _in_order(heights)


def _climb(frames: Frames, x: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Newton's method with t between bounds: the places, the heights and minus the Hessians."""
    size = x.shape[1]
    x, height, bend = x.copy(), np.full(size, np.nan), np.full((2, 2, size), np.nan)
    rows = np.arange(size)
    for _ in range(25):
        t, log_d = x[:, None, rows] + _STEP * stencil(2)[..., None]
        values = frames.take(rows).profile(t, np.exp(log_d))[0]
        gradient, hessian = differences(values, 2, _STEP)
        step, lowest = ascent(gradient, -hessian, 1e-3)
        gain = (gradient * step).sum(axis=0) / 2
        done = (gain < 1e-10) & (lowest > 1e-3)
        height[rows[done]], bend[..., rows[done]] = values[0, done], -hessian[..., done]
        reach = np.maximum(4 * np.abs(step[0]) / (upper - lower)[rows], 3 * np.abs(step[1]))
        x[:, rows] += step / np.maximum(reach, 1)
        x[0] = np.clip(x[0], lower, upper)
        rows = rows[~done & np.isfinite(gain)]
        if not rows.size:
            break
    return x, height, bend


def boundary_height(frames: Frames) -> Array:
    """At xi = -1, with the endpoint on the largest value."""
    d = np.full((1, frames.n.size), 40.0)
    return frames.profile(-d, d)[0][0]


def find(frames: Frames, drop: float) -> Summits:
    """Sure where one summit stands alone. The confidence region lies within `drop` of it."""
    places, heights = _ridge(frames)
    columns, t = np.arange(frames.n.size), SCAN[:, None]
    xi = t / np.exp(places)
    rising = np.diff(heights, axis=0) > 0
    peaks = np.where(rising[:-1] & ~rising[1:], heights[1:-1], -np.inf)
    at = peaks.argmax(axis=0) + 1
    start = np.array([SCAN[at], places[at, columns]])
    (t_hat, log_d), height, ((a, b), (_, c)) = _climb(frames, start, SCAN[at - 1], SCAN[at + 1])

    # A summit too shallow for the scan could hide where the ridge rises again on either side.
    beyond, again = t > t_hat, np.zeros(heights.shape, bool)
    again[1:] = rising & beyond[:-1]
    again[:-1] |= ~rising & ~beyond[1:]
    allowed = (xi >= -1) & (frames.conditional | (xi <= XI_CAP + 1))
    xi_hat = t_hat / np.exp(log_d)
    sure = (peaks > -np.inf).sum(axis=0) == 1
    sure &= ~(again & allowed & (heights > height - 0.3)).any(axis=0)
    sure &= (height > boundary_height(frames) + 1e-6) & (height > peaks.max(axis=0) - 0.1)
    sure &= (xi_hat > -1) & (xi_hat < XI_CAP) & np.isfinite(heights).all(axis=0)
    if frames.conditional:  # a minute excess makes a summit at a huge xi, too sharp for the scan
        sure &= frames.u[0] * np.expm1(t_hat) / t_hat > 1e-4 / frames.n

    # A shoulder within the region can hold an end of an interval that is far from the local one.
    turns = np.diff(np.diff(heights, axis=0) / np.diff(t, axis=0), axis=0)
    arched = (turns < -0.02) & (heights[1:-1] > height - drop - 0.7) & allowed[1:-1]
    sure &= np.count_nonzero(arched[1:] & ~arched[:-1], axis=0) <= 1

    outside = beyond & (heights < height - drop - 0.2)
    ceiling = np.where(outside.any(axis=0), SCAN[outside.argmax(axis=0)], np.nan)
    of_t = np.sqrt(c / (a * c - b * b))
    spread = np.array([[of_t, 0 * of_t], [-b / c * of_t, 1 / np.sqrt(c)]])
    return Summits(np.array([t_hat, log_d]), height, spread, ceiling, sure)
