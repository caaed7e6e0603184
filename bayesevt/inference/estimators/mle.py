"""Maximum likelihood for all four models, on xi >= -1.

In the coordinates of `core.coordinates` the problem is one-dimensional: for each t the best d is
the root of a monotone function, and for the GPD it is explicit, which is Grimshaw's profile. The
profile is scanned for all its local maxima, and they compete with the boundary xi = -1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesevt.model.profile import Profile
from bayesevt.numerics.roots import increasing_root
from bayesevt.numerics.special import Array, Selection

#: Where a block model's likelihood rises without end, the search stops at this xi.
XI_CAP = 3.0
#: t = xi*d from -35, where the endpoint meets the largest value to rounding, up to 200.
T_SCAN = np.sinh(np.linspace(-4.25, 6.0, 56))
_LOG_D_SCAN = np.linspace(-4.0, 6.0, 21)
#: The step of a difference; and a Newton step this short is the last.
_STEP = 1e-5


class ProfileMode(NamedTuple):
    """A candidate maximum. `height` is on the scale of `Profile.loglik`."""

    loglik: float
    a: float
    d: float
    xi: float


def _best_d(frame: Profile, g: Array) -> Array:
    """Solve 1/d = (mean of G over the points) - (its tilted mean over the cut-offs)."""
    mean = g @ frame.counts / frame.n
    if frame.weights.size <= 1:
        return 1 / mean
    at_cutoffs, weights = np.ascontiguousarray(g[:, frame.exposed]), frame.weights

    def gap(log_scale: Array, rows: Selection) -> tuple[Array, Array]:
        watched = at_cutoffs[rows]
        scale = np.exp(log_scale)
        terms = np.exp(watched * (-1 / scale)[:, None])
        total = terms @ weights
        terms *= watched
        first = terms @ weights / total
        terms *= watched
        variance = terms @ weights / total - first * first
        return scale + first - mean[rows], scale + variance / scale

    top = np.log(mean)
    return np.exp(-increasing_root(gap, top - 0.8, top - 40, top, _STEP))


def best_d(frame: Profile, t: Array) -> Array:
    """The d that maximises the likelihood at each t, whatever xi = t/d comes to."""
    brief = frame.condensed
    return brief.by_chunks(lambda t: _best_d(brief, brief.scaled_h(t)), t)


def _slopes(frame: Profile, g: Array, t: Array, d: Array) -> tuple[Array, Array]:
    """The derivatives of `Profile.loglik` in t and in d."""
    u, n, column = frame.u, frame.n, t[:, None]
    with np.errstate(all="ignore"):
        g_slope = (u * np.exp(column * (1 - g)) - g) / column
        log_ratio_slope = -1 / np.expm1(-t) - 1 / t
    near = np.abs(t) < 1e-4
    if np.count_nonzero(near):
        g_slope[near] = u * (1 - u) * (1 / 2 + column[near] * (1 - 2 * u) / 3)
        log_ratio_slope[near] = 1 / 2 + t[near] / 12
    total = g @ frame.counts
    by_t, by_d = n * log_ratio_slope - total - (d + t) * (g_slope @ frame.counts), n / d - total
    if frame.weights.size > 1:  # a cut-off at lo has G = 0
        watched = g[:, frame.exposed]
        terms = np.exp(watched * -d[:, None])
        per_count = n / (terms @ frame.weights)
        by_t += (terms * g_slope[:, frame.exposed]) @ frame.weights * (d * per_count)
        by_d += (terms * watched) @ frame.weights * per_count
    return by_t, by_d


def _falls(slopes: Array) -> tuple[NDArray[np.intp], Array]:
    """The steps of a scan over which a slope falls through zero, and how far along each it does."""
    at = ((slopes[:-1] > 0) & (slopes[1:] <= 0)).nonzero()[0]
    return at, slopes[at] / (slopes[at] - slopes[at + 1])


def _summits(frame: Profile, slope: Callable[[Array], Array], scan: Array) -> Array:
    """Every place along `scan` where `slope` falls through zero."""
    at, share = _falls(frame.by_chunks(slope, scan))
    if not at.size:
        return scan[at]

    def descent(x: Array, _: Selection) -> tuple[Array, Array]:
        here, beyond = frame.by_chunks(slope, np.concatenate([x, x + _STEP])).reshape(2, -1)
        return -here, (here - beyond) / _STEP

    lower, upper = scan[at], scan[at + 1]
    return increasing_root(descent, lower + (upper - lower) * share, lower, upper, _STEP)


def _newton(
    frame: Profile, t: float, d: float, lower: float, upper: float
) -> tuple[float, float] | None:
    """The summit near (t, d), by steps in both at once; None if they do not go straight to it."""
    for _ in range(6):
        ts, ds = np.array([[t, t + _STEP, t], [d, d, d + _STEP]])
        by_t, by_d = (row.tolist() for row in _slopes(frame, frame.scaled_h(ts), ts, ds))
        tt, td, dt, dd = ((row[k] - row[0]) / _STEP for row in (by_t, by_d) for k in (1, 2))
        determinant = tt * dd - td * dt
        if not (dd < 0 < determinant):
            return None
        in_t = (td * by_d[0] - dd * by_t[0]) / determinant
        in_d = (dt * by_t[0] - tt * by_d[0]) / determinant
        t, d = t + in_t, d + in_d
        if not (lower <= t <= upper and d > 0):
            return None
        if abs(in_t) <= _STEP and abs(in_d) <= _STEP * d:
            return t, d
    return None


def _local_maxima(frame: Profile, scan: Array) -> list[ProfileMode]:
    """The summits that a scan of t shows."""

    def ridge(t: Array) -> Array:
        """The slope in t at the best d, and that d."""
        g = frame.scaled_h(t)
        d = _best_d(frame, g)
        return np.array([_slopes(frame, g, t, d)[0], d])

    slopes, best = frame.by_chunks(ridge, scan)
    places = []
    for i, share in zip(*(part.tolist() for part in _falls(slopes)), strict=True):
        (lower, upper), (first, last) = scan[i : i + 2].tolist(), best[i : i + 2].tolist()
        start = lower + share * (upper - lower), first + share * (last - first)
        if place := _newton(frame, *start, lower, upper):
            places.append(place)
        elif (t := _summits(frame, lambda t: ridge(t)[0], scan[i : i + 2])).size:
            places.append((t.item(), best_d(frame, t).item()))
    t, d = np.array(places).reshape(-1, 2).T
    return _peaks(frame, t / d, d)


def _peaks(frame: Profile, xi: Array, d: Array) -> list[ProfileMode]:
    heights, a = frame.loglik(xi * d, d)
    return [ProfileMode(*row) for row in np.array([heights, a, d, xi]).T.tolist() if row[3] >= -1]


def _boundary(frame: Profile) -> ProfileMode:
    """At xi = -1 the density rises to the endpoint, which is best put on the largest value."""
    if frame.conditional:
        return ProfileMode(0.0, 0.0, np.inf, -1.0)
    a = float(np.log(frame.weights @ (1 - frame.u[frame.exposed]) / frame.n))
    return ProfileMode(-frame.n * a, a, np.inf, -1.0)


def maximise_at(frame: Profile, xi: float) -> ProfileMode | None:
    """The maximum for a fixed xi, or None where the likelihood has none."""
    if xi == -1:
        return _boundary(frame)
    frame = frame.condensed

    def slope(log_d: Array) -> Array:
        d = np.exp(log_d)
        by_t, by_d = _slopes(frame, frame.scaled_h(xi * d), xi * d, d)
        # At xi = (n - k)/k, for k ties, it levels off, and rounding must not pass for a summit.
        return d * (by_d + xi * by_t) + 1e-11 * frame.n

    d = np.exp(_summits(frame, slope, _LOG_D_SCAN[xi * np.exp(_LOG_D_SCAN) < 700]))
    return max(_peaks(frame, np.full(d.size, xi), d), default=None)


def maximise(frame: Profile) -> ProfileMode | None:
    """The highest local maximum on xi >= -1.

    With k of n points at the lowest value, the likelihood is unbounded for xi > (n - k)/k, as the
    law collapses on them. That spike is no estimate. Where the likelihood climbs into it without
    a summit, the search ends at `XI_CAP`, or with None if ties are what draws it there.
    """
    lowest = frame.counts[0] if frame.u[0] == 0 else 0

    def summits(scan: Array) -> list[ProfileMode]:
        peaks = _local_maxima(frame.condensed, scan)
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


def parameters(frame: Profile, peak: ProfileMode) -> tuple[float, float, float]:
    """(mu, sigma, xi) at a peak."""
    mu, sigma = map(float, frame.parameters(peak.a, peak.d, peak.xi))
    if peak.xi < 0:  # rounding must not leave the largest value outside the support
        sigma = max(sigma, -peak.xi * (frame.hi - mu))
    return mu, sigma, peak.xi
