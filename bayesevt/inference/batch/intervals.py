"""Standard errors, and the profile-likelihood interval of a level, for many series at once.

The variables y are t, log d and b, shifted and scaled so that near the mode the log likelihood is
-|y|^2/2. An end of the interval is the point of the confidence region's surface at which the level
is most extreme.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesevt.inference.batch import modes
from bayesevt.inference.batch.profile import BatchProfile
from bayesevt.inference.estimators.mle import BOUNDARY
from bayesevt.model.profile import off_zero, shift_costing
from bayesevt.numerics.differences import differences, stencil
from bayesevt.numerics.special import Array, Rows, expand

STEP = 1e-3
#: For each point of `stencil(3)`, the point of `stencil(2)` that has its t and d.
_SHARED = (stencil(3)[:2, :, None] == stencil(2)[:, None]).all(axis=0).argmax(axis=1)
#: Points that are tried on the boundary xi = -1, and a cloud of them near it.
_ON_BOUNDARY = 17
_NEAR_T, _NEAR_XI = np.reshape(
    np.meshgrid(-np.geomspace(0.3, 16, 32), [-0.98, -0.94, -0.88, -0.8, -0.7, -0.55]), (2, -1, 1)
)


@dataclass(frozen=True, eq=False)
class LocalLikelihood:
    """The log likelihoods around their modes, in the variables y."""

    profile: BatchProfile
    x: Array
    loglik: Array
    spread: Array

    def take(self, rows: Rows) -> Self:
        parts = (part[..., rows] for part in (self.x, self.loglik, self.spread))
        return type(self)(self.profile.take(rows), *parts)

    def place(self, y: Array) -> tuple[Array, Array]:
        """t and d."""
        t = self.x[0] + self.spread[0, 0] * y[0]
        return t, np.exp(self.x[1] + self.spread[1, 0] * y[0] + self.spread[1, 1] * y[1])

    def around(self, y: Array) -> tuple[Array, Array, Array, Array, Array]:
        """On a stencil: the log likelihood less its maximum, then t, d, a and b."""
        t, d = self.place(y[:2, None] + STEP * stencil(2)[..., None])
        loglik, a = self.profile.loglik(t, d)
        b = self.profile.b_error * (y[2] + STEP * stencil(3)[2, :, None])
        lost = (loglik - self.loglik)[_SHARED] - self.profile.shortfall(b)
        return lost, t[_SHARED], d[_SHARED], a[_SHARED], b


def scaled_level(t: Array, d: Array, rise: Array) -> Array:
    """Where h is higher by `rise` than at lo, which is the inverse of G at rise/d."""
    t = off_zero(t)
    return expand(rise / d, t) * t / np.expm1(t)


def _dot(first: Array, second: Array) -> Array:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def _length(vector: Array) -> Array:
    return np.sqrt(_dot(vector, vector))


def standard_errors(gradients: Array, hessian: Array) -> Array:
    """By the delta method in y. The Hessian is -1 to six digits, so its inverse is -2 - itself."""
    mapped = _dot(hessian[:, :, None], gradients[:, None])
    return np.sqrt(_dot(gradients, 2 * gradients + mapped))


def _tangents(normal: Array) -> Array:
    """Two unit vectors as columns, at right angles to this one and to each other."""
    mirror = normal.copy()
    mirror[2] += np.copysign(1.0, normal[2])
    return np.eye(3)[:, :2, None] - mirror[:, None] * mirror[:2] / np.abs(mirror[2])


def _ascent(gradient: Array, matrix: Array, least: float) -> tuple[Array, Array]:
    """Newton's step in two variables, and the lower eigenvalue of `matrix`, which is minus the
    Hessian. Where that is below `least` the matrix is shifted, so the step still leads uphill."""
    (a, b), (_, c) = matrix
    lowest = (a + c) / 2 - np.hypot((a - c) / 2, b)
    shift = np.where(lowest < least, np.maximum(least, -lowest) - lowest, 0.0)
    a, c = a + shift, c + shift
    step = np.array([c * gradient[0] - b * gradient[1], a * gradient[1] - b * gradient[0]])
    return step / (a * c - b * b), lowest


def _end(local: LocalLikelihood, h: Array, side: int, y: Array, unit: Array, drop: float) -> Array:
    """Rows of the level and its t, by Newton's method for Lagrange's conditions, from `y`."""
    found, rows = np.full((2, h.size), np.nan), np.arange(h.size)
    for _ in range(40):
        lost, t, d, a, b = local.take(rows).around(y)
        measure = side * np.arcsinh(scaled_level(t, d, h[rows] - a - b) / unit[rows])
        (inward, hessian), (gradient, of_measure) = (
            differences(v, 3, STEP) for v in (lost, measure)
        )
        steepness = _length(inward)
        normal, multiplier = inward / steepness, steepness / _length(gradient)
        hessian, tangents = -(hessian + multiplier * of_measure), _tangents(normal)
        across = np.clip(-(lost[0] + drop) / steepness, -1, 1) * normal
        pull = _dot(tangents, (multiplier * gradient - _dot(hessian, across[:, None]))[:, None])
        mapped = _dot(hessian[:, :, None], tangents[:, None])
        along, lowest = _ascent(pull, _dot(tangents[:, :, None], mapped[:, None]), 0.05)
        step = across + tangents[:, 0] * along[0] + tangents[:, 1] * along[1]
        size = _length(step)
        done = size < 1e-3
        value = side * unit[rows] * np.sinh(measure[0] + _dot(gradient, step))
        good = done & (lowest >= 0.05) & (_dot(inward, gradient) < 0) & (t[0] > -d[0])
        found[:, rows[good]] = value[good], t[0, good]
        going = ~done & np.isfinite(size)
        if not going.any():
            break
        rows, y = rows[going], (y + step / np.maximum(size, 1))[:, going]
    return found


def _with_boundary(profile: BatchProfile, least: Array, h_at: Array, ends: Array) -> Array:
    """The ends of regions that reach xi = -1, which has extremes of its own.

    One with the endpoint on the largest value is exact. Where a point with the endpoint further
    off, or with xi a little higher, rivals the end, that is NaN.
    """
    spare = modes.on_boundary(profile) - least
    gaps = np.linspace(0, 1, _ON_BOUNDARY)[:, None] * np.expm1(spare / profile.n)
    on = np.minimum(np.log1p(1 / gaps), BOUNDARY[1])
    t = np.vstack([-on, np.tile(_NEAR_T, spare.size)])
    d = np.vstack([on, np.tile(_NEAR_T / _NEAR_XI, spare.size)])
    loglik, a = profile.loglik(t, d)
    found = np.empty_like(ends)
    for i, side in enumerate((-1, 1)):
        b = shift_costing(loglik - least, -side, profile.shortfall, profile.n, 32)
        for period, h in enumerate(h_at):
            levels = side * scaled_level(t, d, h - a - b)
            best = np.maximum(side * ends[i, period], levels[0])
            levels[:_ON_BOUNDARY] += 0.1 * (levels[:_ON_BOUNDARY] - levels[0])
            found[i, period] = np.where((levels > best).any(axis=0), np.nan, side * best)
    return found


def profile_ends(
    local: LocalLikelihood, ceiling: Array, h_at: Array, gradients: Array, z: float
) -> Array:
    """The lower and the upper ends, by period; NaN where there is any doubt of one.

    `h_at` is the h of each period's level, and `gradients` are those of the levels at the mode.
    """
    profile, drop = local.profile, z * z / 2
    ends = np.empty((2, *h_at.shape))
    unit = scaled_level(local.x[0], np.exp(local.x[1]), np.ones(1))
    for period, (h, gradient) in enumerate(zip(h_at, gradients.swapaxes(0, 1), strict=True)):
        for end, side in zip(ends[:, period], (-1, 1), strict=True):
            value, t = _end(local, h, side, side * z * gradient / _length(gradient), unit, drop)
            end[:] = np.where(t < ceiling, value, np.nan)
    least = local.loglik - drop
    if (near := np.flatnonzero(modes.on_boundary(profile) > least)).size:
        some = profile.take(near), least[near], h_at[:, near], ends[..., near]
        ends[..., near] = _with_boundary(*some)
    return ends
