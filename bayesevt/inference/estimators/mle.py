"""Maximum likelihood for all four models, on xi >= -1.

In the coordinates of `model.profile` the problem is one-dimensional: for each t the best d is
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
#: xi and d. At xi = -1 the density rises to the endpoint, which is best put on the largest value.
#: That is an infinite d, and this one is the same to rounding.
BOUNDARY = -1.0, 40.0
#: t = xi*d from -35, where the endpoint meets the largest value to rounding, up to 200.
T_SCAN = np.sinh(np.linspace(-4.25, 6.0, 56))
_LOG_D_SCAN = np.linspace(-4.0, 6.0, 21)
#: The step of a difference; and a Newton step this short is the last.
_STEP = 1e-5


class ProfileMode(NamedTuple):
    """A candidate maximum. `loglik` is on the scale of `Profile.loglik`."""

    loglik: float
    a: float
    d: float
    xi: float


def scale_equation(scale: Array, mean: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """What is 0 where `scale` is one over the best d, and its derivative in log(scale).

    `mean` is that of G over the points. `first` and `second` are its moments over the cut-offs,
    with the weights w*exp(-d*G).
    """
    return scale + first - mean, scale + (second - first * first) / scale


def _best_d(profile: Profile, g: Array, tolerance: float) -> Array:
    mean = g @ profile.counts / profile.n
    if profile.weights.size <= 1:
        return 1 / mean
    at_cutoffs, weights = np.ascontiguousarray(g[:, profile.exposed]), profile.weights

    def gap(log_scale: Array, rows: Selection) -> tuple[Array, Array]:
        exposed = at_cutoffs[rows]
        scale = np.exp(log_scale)
        terms = np.exp(exposed * (-1 / scale)[:, None])
        total = terms @ weights
        terms *= exposed
        first = terms @ weights / total
        terms *= exposed
        return scale_equation(scale, mean[rows], first, terms @ weights / total)

    top = np.log(mean)
    start = top - 0.8
    for _ in range(2):  # no step goes down by more than 1, and a bracket costs as much as a step
        start = np.minimum(start - np.divide(*gap(start, slice(None))), top)
    return np.exp(-increasing_root(gap, start, top - 40, top, tolerance))


def best_d(profile: Profile, t: Array) -> Array:
    """The d that maximises the likelihood at each t, whatever xi = t/d comes to."""
    profile = profile.condensed
    return profile.by_chunks(lambda t: _best_d(profile, profile.scaled_h(t), _STEP), t)


def _gradient(profile: Profile, g: Array, t: Array, d: Array) -> tuple[Array, Array]:
    """The derivatives of `Profile.loglik` in t and in d."""
    u, n, column = profile.u, profile.n, t[:, None]
    with np.errstate(all="ignore"):
        g_slope = (u * np.exp(column * (1 - g)) - g) / column
        log_ratio_slope = -1 / np.expm1(-t) - 1 / t
    near = np.abs(t) < 1e-4
    if np.count_nonzero(near):
        g_slope[near] = u * (1 - u) * (1 / 2 + column[near] * (1 - 2 * u) / 3)
        log_ratio_slope[near] = 1 / 2 + t[near] / 12
    total = g @ profile.counts
    by_t, by_d = n * log_ratio_slope - total - (d + t) * (g_slope @ profile.counts), n / d - total
    if profile.weights.size > 1:  # a cut-off at lo has G = 0
        exposed = g[:, profile.exposed]
        terms = np.exp(exposed * -d[:, None])
        per_count = n / (terms @ profile.weights)
        by_t += (terms * g_slope[:, profile.exposed]) @ profile.weights * (d * per_count)
        by_d += (terms * exposed) @ profile.weights * per_count
    return by_t, by_d


def _falls(slopes: Array) -> tuple[NDArray[np.intp], Array]:
    """The steps of a scan over which a slope falls through zero, and how far along each it does."""
    at = ((slopes[:-1] > 0) & (slopes[1:] <= 0)).nonzero()[0]
    return at, slopes[at] / (slopes[at] - slopes[at + 1])


def _stationary(profile: Profile, slope: Callable[[Array], Array], scan: Array) -> Array:
    """Every place along `scan` where `slope` falls through zero."""
    at, share = _falls(profile.by_chunks(slope, scan))
    if not at.size:
        return scan[at]

    def descent(x: Array, _: Selection) -> tuple[Array, Array]:
        here, beyond = profile.by_chunks(slope, np.concatenate([x, x + _STEP])).reshape(2, -1)
        return -here, (here - beyond) / _STEP

    lower, upper = scan[at], scan[at + 1]
    return increasing_root(descent, lower + (upper - lower) * share, lower, upper, _STEP)


def _newton(
    profile: Profile, t: float, d: float, lower: float, upper: float
) -> tuple[float, float] | None:
    """The maximum near (t, d), by full steps in both; None if they do not go straight to it.

    It is a shortcut past `_stationary`, on floats: the safeguards and the arrays of
    `numerics.newton` would add a quarter to the time of a whole fit.
    """
    for _ in range(6):
        ts, ds = np.array([[t, t + _STEP, t], [d, d, d + _STEP]])
        by_t, by_d = (row.tolist() for row in _gradient(profile, profile.scaled_h(ts), ts, ds))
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


def _local_maxima(profile: Profile, scan: Array) -> list[tuple[float, float]]:
    """xi and d of those on xi >= -1 that a scan of t shows."""

    def ridge(t: Array, tolerance: float = 5e-3) -> Array:
        """The slope in t at the best d, and that d. Five digits are enough for the scan."""
        g = profile.scaled_h(t)
        d = _best_d(profile, g, tolerance)
        return np.array([_gradient(profile, g, t, d)[0], d])

    slopes, best = profile.by_chunks(ridge, scan)
    places = []
    for i, share in zip(*(part.tolist() for part in _falls(slopes)), strict=True):
        (lower, upper), (first, last) = scan[i : i + 2].tolist(), best[i : i + 2].tolist()
        start = lower + share * (upper - lower), first + share * (last - first)
        if place := _newton(profile, *start, lower, upper):
            places.append(place)
        else:  # with a step to spare on either side, as the signs may change with more digits
            t = _stationary(profile, lambda t: ridge(t, _STEP)[0], scan[max(i - 1, 0) : i + 3])
            places += [(one, best_d(profile, np.array([one])).item()) for one in t.tolist()]
    return [(t / d, d) for t, d in places if t >= -d]


def _highest(profile: Profile, places: list[tuple[float, float]]) -> ProfileMode | None:
    """Of these values of xi and d."""
    if not places:
        return None
    xi, d = np.array(places).T
    loglik, a = profile.loglik(xi * d, d)
    mode = max(ProfileMode(*row) for row in np.array([loglik, a, d, xi]).T.tolist())
    return mode._replace(d=np.inf) if mode.xi == -1 else mode


def _maxima_at(profile: Profile, xi: float) -> list[tuple[float, float]]:
    def slope(log_d: Array) -> Array:
        d = np.exp(log_d)
        by_t, by_d = _gradient(profile, profile.scaled_h(xi * d), xi * d, d)
        # At xi = (n - k)/k, for k ties, it levels off, and rounding must not pass for a maximum.
        return d * (by_d + xi * by_t) + 1e-11 * profile.n

    log_d = _stationary(profile, slope, _LOG_D_SCAN[xi * np.exp(_LOG_D_SCAN) < 700])
    return [(xi, d) for d in np.exp(log_d).tolist() if xi >= -1 and d > 0]


def maximise_at(profile: Profile, xi: float) -> ProfileMode | None:
    """The maximum for a fixed xi, or None where the likelihood has none."""
    return _highest(profile, [BOUNDARY] if xi == -1 else _maxima_at(profile.condensed, xi))


def maximise(profile: Profile) -> ProfileMode | None:
    """The highest local maximum on xi >= -1.

    With k of n points at the lowest value, the likelihood is unbounded for xi > (n - k)/k, as the
    distribution collapses on them. That spike is no estimate. Where the likelihood rises into it
    with no maximum before, the search ends at `XI_CAP`, or with None if ties are what draws it.
    """
    lowest = profile.counts[0] if profile.u[0] == 0 else 0

    def maxima(scan: Array) -> list[tuple[float, float]]:
        places = _local_maxima(profile.condensed, scan)
        regular = [(xi, d) for xi, d in places if xi <= XI_CAP or not lowest]
        return regular or (places if lowest == 1 else [])

    places = maxima(T_SCAN)
    if lowest and not places and profile.u.size <= 100:  # a shallow one on the way to the spike
        places = maxima(np.geomspace(0.5, 40, 300))
    if lowest == 1 and not places:
        places = _maxima_at(profile.condensed, XI_CAP)
    return None if lowest and not places else _highest(profile, [*places, BOUNDARY])


def parameters(profile: Profile, mode: ProfileMode) -> tuple[float, float, float]:
    """(mu, sigma, xi) at a mode."""
    mu, sigma = map(float, profile.parameters(mode.a, mode.d, mode.xi))
    if mode.xi < 0:  # rounding must not leave the largest value outside the support
        sigma = max(sigma, -mode.xi * (profile.hi - mu))
    return mu, sigma, mode.xi
