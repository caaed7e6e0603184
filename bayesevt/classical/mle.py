"""Maximum likelihood for all four models, on xi >= -1.

In the coordinates of `core.coordinates` the problem is one-dimensional: for each t the best d is
the root of a monotone function, and for the GPD it is explicit, which is Grimshaw's profile. The
profile is scanned for all its local maxima, and they compete with the boundary xi = -1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesevt.core.coordinates import Frame
from bayesevt.core.roots import increasing_root
from bayesevt.core.special import Array

#: Where a block model's likelihood rises without end, the search stops at this xi.
XI_CAP = 3.0
#: t = xi*d from -35, where the endpoint meets the largest value to rounding, up to 200.
T_SCAN = np.sinh(np.linspace(-4.25, 6.0, 56))
_LOG_D_SCAN = np.linspace(-4.0, 6.0, 21)


class Peak(NamedTuple):
    """A candidate maximum. `height` is on the scale of `Frame.profile`."""

    height: float
    a: float
    d: float
    xi: float


def _tilted(frame: Frame, g: Array, d: Array) -> Array:
    """Each cut-off's share of the expected count."""
    shares = np.exp(g[:, frame.watched] * -d[:, None]) * frame.weights
    return shares / shares.sum(axis=1, keepdims=True)


def _best_d(frame: Frame, g: Array, guess: Array | None = None) -> Array:
    """Solve 1/d = (mean of G over the points) - (its tilted mean over the cut-offs)."""
    mean = g @ frame.counts / frame.n
    if frame.weights.size <= 1:
        return 1 / mean
    watched = g[:, frame.watched]

    def gap(log_scale: Array) -> tuple[Array, Array]:
        scale = np.exp(log_scale)
        moments = _tilted(frame, g, 1 / scale) * watched
        first = moments.sum(axis=1)
        variance = np.vecdot(moments, watched) - first**2
        return scale + first - mean, scale + variance / scale

    top = np.log(mean)
    start = top - 0.8 if guess is None else np.minimum(-np.log(guess), top)
    return np.exp(-increasing_root(gap, start, top - 40, top, 1e-5))


def best_d(frame: Frame, t: Array) -> Array:
    """The d that maximises the likelihood at each t, whatever xi = t/d comes to."""
    return frame.by_chunks(lambda t: _best_d(frame, frame.warp(t)), t)


def _slopes(frame: Frame, g: Array, t: Array, d: Array) -> tuple[Array, Array]:
    """The derivatives of `frame.profile` in t and in d."""
    u, n, column = frame.u, frame.n, t[:, None]
    with np.errstate(all="ignore"):
        g_slope = (u * np.exp(column * (1 - g)) - g) / column
        log_ratio_slope = -1 / np.expm1(-t) - 1 / t
    near = np.abs(t) < 1e-4
    if near.any():
        g_slope[near] = u * (1 - u) * (1 / 2 + column[near] * (1 - 2 * u) / 3)
        log_ratio_slope[near] = 1 / 2 + t[near] / 12
    shares, total = n * _tilted(frame, g, d), g @ frame.counts
    by_t = n * log_ratio_slope - total - (d + t) * (g_slope @ frame.counts)
    by_t += d * np.vecdot(shares, g_slope[:, frame.watched])
    return by_t, n / d - total + np.vecdot(shares, g[:, frame.watched])


def _summits(frame: Frame, slope: Callable[[Array], Array], scan: Array) -> Array:
    """Every place along `scan` where `slope` falls through zero."""
    slopes = frame.by_chunks(slope, scan)
    at = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    if not at.size:
        return scan[at]
    lower, upper, step = scan[at], scan[at + 1], 1e-5

    def descent(x: Array) -> tuple[Array, Array]:
        here, beyond = frame.by_chunks(slope, np.concatenate([x, x + step])).reshape(2, -1)
        return -here, (here - beyond) / step

    start = lower + (upper - lower) * slopes[at] / (slopes[at] - slopes[at + 1])
    return increasing_root(descent, start, lower, upper, 1e-5)


def _peaks(frame: Frame, xi: Array, d: Array) -> list[Peak]:
    heights, a = frame.profile(xi * d, d)
    return [Peak(*row) for row in np.column_stack([heights, a, d, xi]).tolist() if row[3] >= -1]


def _boundary(frame: Frame) -> Peak:
    """At xi = -1 the density rises to the endpoint, which is best put on the largest value."""
    if frame.conditional:
        return Peak(0.0, 0.0, np.inf, -1.0)
    a = float(np.log(frame.weights @ (1 - frame.u[frame.watched]) / frame.n))
    return Peak(-frame.n * a, a, np.inf, -1.0)


def maximise_at(frame: Frame, xi: float) -> Peak | None:
    """The maximum for a fixed xi, or None where the likelihood has none."""
    if xi == -1:
        return _boundary(frame)

    def slope(log_d: Array) -> Array:
        d = np.exp(log_d)
        by_t, by_d = _slopes(frame, frame.warp(xi * d), xi * d, d)
        return d * (by_d + xi * by_t)

    d = np.exp(_summits(frame, slope, _LOG_D_SCAN[xi * np.exp(_LOG_D_SCAN) < 700]))
    return max(_peaks(frame, np.full(d.size, xi), d), default=None)


def maximise(frame: Frame) -> Peak | None:
    """The highest local maximum on xi >= -1.

    With k of n points at the lowest value, the likelihood is unbounded for xi > (n - k)/k, as the
    law collapses on them. That spike is no estimate. Where the likelihood climbs into it without
    a summit, the search ends at `XI_CAP`, or with None if ties are what draws it there.
    """

    solved: tuple[Array, Array] | None = None

    def solve(t: Array) -> tuple[Array, Array]:
        """G and the best d, for which the solution before is the first guess."""
        nonlocal solved
        g = frame.warp(t)
        d = _best_d(frame, g, np.interp(t, *solved) if solved else None)
        solved = np.sort(t), d[np.argsort(t)]
        return g, d

    def slope(t: Array) -> Array:
        g, d = solve(t)
        return _slopes(frame, g, t, d)[0]

    lowest = frame.counts[0] if frame.u[0] == 0 else 0

    def summits(scan: Array) -> list[Peak]:
        t = _summits(frame, slope, scan)
        if not t.size:
            return []
        d = solve(t)[1]
        peaks = _peaks(frame, t / d, d)
        regular = [peak for peak in peaks if peak.xi <= XI_CAP or not lowest]
        return regular or (peaks if lowest == 1 else [])

    peaks = summits(T_SCAN)
    if lowest and not peaks and frame.u.size <= 100:  # a shallow summit on the way to the spike
        peaks = summits(np.geomspace(0.5, 40, 300))
    if lowest and not peaks:
        capped = maximise_at(frame, XI_CAP) if lowest == 1 else None
        if capped is None:
            return None
        peaks = [capped]
    return max([*peaks, _boundary(frame)])


def parameters(frame: Frame, peak: Peak) -> tuple[float, float, float]:
    """(mu, sigma, xi) at a peak."""
    mu, sigma = map(float, frame.parameters(peak.a, peak.d, peak.xi))
    if peak.xi < 0:  # rounding must not leave the largest value outside the support
        sigma = max(sigma, -peak.xi * (frame.hi - mu))
    return mu, sigma, peak.xi
