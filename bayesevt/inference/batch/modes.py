"""The maximum of each likelihood, where it is beyond doubt the one that `estimators.mle` finds."""

from dataclasses import dataclass

import numpy as np

from bayesevt.inference.batch.profile import BatchProfile
from bayesevt.inference.estimators.mle import BOUNDARY, XI_CAP, scale_equation
from bayesevt.numerics.differences import differences, stencil
from bayesevt.numerics.newton import Maximum, Taylor, maximise_each
from bayesevt.numerics.special import Array, Mask, Rows, Selection

#: t from 0 outwards, down to -35 in one column and up to 200 in the other.
_OUTWARDS = np.sinh(
    np.outer(np.linspace(0.02, 1, 16) ** 1.25, [-4.25, 6.0]) + np.array([-0.06, 0.06])
)
_STEP = 2e-4


def _in_order(outwards: Array) -> Array:
    return np.concatenate([outwards[::-1, 0], outwards[:, 1]])


SCAN = _in_order(_OUTWARDS)


@dataclass(frozen=True, eq=False)
class BatchModes:
    #: t and log d.
    x: Array
    loglik: Array
    #: Times a standard normal, this lower triangular matrix gives the errors of `x`.
    spread: Array
    #: The least t beyond the mode that is well outside the confidence region; NaN if none is.
    ceiling: Array
    sure: Mask


def _ridge(profile: BatchProfile) -> tuple[Array, Array]:
    """At each t of the scan, the best log d and the log likelihood there, to a few digits.

    Each t starts from those before it, so that one step is nearly always enough.
    """
    size = profile.n.size
    if profile.has_threshold:
        t = np.repeat(SCAN[:, None], size, axis=1)
        loglik, _, d = profile.at_best_d(t, *profile.sums(t, t))
        return np.log(d), loglik
    places, logliks = np.empty((2, len(_OUTWARDS), 2, size))
    guess = np.tile(np.log(np.log(profile.n) + 2), (2, 1))
    for i, pair in enumerate(_OUTWARDS):
        places[i], rows = guess, np.arange(size)
        for _ in range(30):
            some, d = profile.take(rows), np.exp(places[i][:, rows])
            t = np.repeat(pair[:, None], rows.size, axis=1)
            total, exposure, first, second = some.moments(t, d, 2)
            gap, slope = scale_equation(1 / d, total / some.n, first / exposure, second / exposure)
            step = np.clip(gap / slope, -1, 1)
            rise = some.n * d * gap * step / 2
            logliks[i][:, rows] = some.of_sums(t, d, total, exposure)[0] + rise
            places[i][:, rows] += step
            rows = rows[np.abs(step).max(axis=0) > 0.1]
            if not rows.size:
                break
        logliks[i][:, rows] = np.nan
        guess = 2 * places[i] - places[i - 1] if i else places[i]
    return _in_order(places), _in_order(logliks)


def _maximised(profile: BatchProfile, at: Rows, places: Array, ridge: Array) -> Maximum:
    """Between the neighbours of these points of the scan, from the top of a parabola."""

    def objective(x: Array, rows: Selection) -> Taylor:
        t, log_d = x[:, None] + _STEP * stencil(2)[..., None]
        values = profile.take(rows).loglik(t, np.exp(log_d))[0]
        return values[0], *differences(values, 2, _STEP)

    near = at + np.array([[-1], [0], [1]])
    t, log_d, loglik = SCAN[near], *(np.take_along_axis(x, near, 0) for x in (places, ridge))
    (before, after), middles = np.diff(loglik, axis=0) / np.diff(t, axis=0), (t[1:] + t[:-1]) / 2
    top = middles[0] + (middles[1] - middles[0]) * np.clip(before / (before - after), 0, 1)
    start = np.array([top, log_d[1] + (top - t[1]) * (log_d[2] - log_d[0]) / (t[2] - t[0])])
    lower, upper = np.array([t[0], log_d[1] - 10]), np.array([t[2], log_d[1] + 10])
    longest = np.array([np.inf, 1 / 3])
    return maximise_each(
        objective, start, lower, upper, longest=longest, tolerance=2e-10, iterations=25
    )


def on_boundary(profile: BatchProfile) -> Array:
    """The highest log likelihood at xi = -1."""
    xi, d = np.multiply.outer(BOUNDARY, np.ones((1, profile.n.size)))
    return profile.loglik(xi * d, d)[0][0]


def find(profile: BatchProfile, drop: float) -> BatchModes:
    """Sure where one mode stands alone. The confidence region lies within `drop` of it."""
    places, ridge = _ridge(profile)
    t = SCAN[:, None]
    rising = np.diff(ridge, axis=0) > 0
    maxima = np.where(rising[:-1] & ~rising[1:], ridge[1:-1], -np.inf)
    at = maxima.argmax(axis=0) + 1
    found = _maximised(profile, at, places, ridge)
    (t_hat, log_d), loglik, ((a, b), (_, c)) = found.refined, found.value, -found.hessian
    xi_hat, determinant = t_hat / np.exp(log_d), a * c - b * b
    sure = (found.gain < 1e-8) & (t_hat > SCAN[at - 1]) & (t_hat < SCAN[at + 1])
    sure &= (c > 0) & (determinant > 1e-3 * (a + c))

    # A mode too shallow for the scan could hide where the ridge rises again on either side.
    beyond, again = t > t_hat, np.zeros(ridge.shape, bool)
    again[1:] = rising & beyond[:-1]
    again[:-1] |= ~rising & ~beyond[1:]
    xi = t / np.exp(places)
    allowed = (xi >= -1) & (profile.has_threshold | (xi <= XI_CAP + 1))
    sure &= (maxima > -np.inf).sum(axis=0) == 1
    sure &= ~(again & allowed & (ridge > loglik - 0.3)).any(axis=0)
    sure &= (loglik > on_boundary(profile) + 1e-6) & (loglik > maxima.max(axis=0) - 0.1)
    sure &= (xi_hat > -1) & (xi_hat < XI_CAP) & np.isfinite(ridge).all(axis=0)
    if profile.has_threshold:  # a minute excess makes a mode at a huge xi, too sharp for the scan
        sure &= profile.u[0] * np.expm1(t_hat) / t_hat > 1e-4 / profile.n

    # A shoulder within the region can hold an end of an interval that is far from the local one.
    turns = np.diff(np.diff(ridge, axis=0) / np.diff(t, axis=0), axis=0)
    arched = (turns < -0.02) & (ridge[1:-1] > loglik - drop - 0.7) & allowed[1:-1]
    sure &= np.count_nonzero(arched[1:] & ~arched[:-1], axis=0) <= 1

    outside = beyond & (ridge < loglik - drop - 0.2)
    ceiling = np.where(outside.any(axis=0), SCAN[outside.argmax(axis=0)], np.nan)
    of_t = np.sqrt(c / determinant)
    spread = np.array([[of_t, 0 * of_t], [-b / c * of_t, 1 / np.sqrt(c)]])
    return BatchModes(found.refined, loglik, spread, ceiling, sure)
