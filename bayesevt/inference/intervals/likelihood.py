"""Wald, profile, score and tangent-exponential intervals.

The end of the profile interval at the signed likelihood root r is also the maximum of the
likelihood given that end. So the score statistic and the modified root r* are functions of r, and
each of their intervals is a profile interval at the r that makes them equal a normal quantile.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from bayesevt.data.count import Count
from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.inference import information
from bayesevt.inference.estimators.fixed import Chart
from bayesevt.inference.fitting import Fit
from bayesevt.inference.information import Mask
from bayesevt.inference.intervals.measures import Measure
from bayesevt.inference.intervals.profile import End, FreeRegion, HeldRegion, Region
from bayesevt.numerics.differences import derivatives
from bayesevt.numerics.special import Array

#: Within this r, the correction of r* is 0/0 to rounding, and is interpolated.
_NEAR = 0.25


@dataclass(frozen=True)
class Inference:
    """A standardised fit, and the count behind a GPD's rate where that is uncertain.

    A point is (mu, sigma, xi, b), and derivatives are in those of the four that are free.
    """

    fit: Fit
    count: Count | None

    @cached_property
    def _centre(self) -> Array:
        return np.array([*self.fit.theta, 0.0])

    @cached_property
    def _free(self) -> Mask:
        return np.array([*[False] * (3 - self.fit.free.size), *self.fit.free, bool(self.count)])

    def _joined(self, model: Array, of_b: float) -> Array:
        """One matrix from that of the model's parameters and the entry for b."""
        matrix, own = np.zeros((4, 4)), self.fit.data.likelihood.free
        matrix[own, own], matrix[3, 3] = model, of_b
        return matrix[self._free][:, self._free]

    def _slopes(self, measure: Measure, point: Array, step: float) -> tuple[Array, Array]:
        scales = np.append(information.units(point[1]), 1.0)
        if measure.may_diverge:
            scales[2] = min(1.0, 1 - point[2])
        gradient, hessian = derivatives(
            lambda x: measure(point[:, None] + scales[:, None] * x), np.zeros(4), step
        )
        with np.errstate(all="ignore"):
            hessian = hessian / np.outer(scales, scales)
            return (gradient / scales)[self._free], hessian[self._free][:, self._free]

    def wald(self, measure: Measure, z: float) -> Array:
        gradient = self._slopes(measure, self._centre, 1e-5)[0]
        of_b = self.count.log_rate_variance if self.count else 0.0
        with np.errstate(invalid="ignore"):
            se = np.sqrt(gradient @ self._joined(self.fit.covariance, of_b) @ gradient)
            return measure(self._centre) + np.array([0.0, -z * se, z * se])

    def _region(self, r: float) -> Region:
        fit, shared = self.fit, (self.fit.data.frame, self.count, r * r / 2)
        if isinstance(fit.summit, Chart):
            return HeldRegion(*shared, fit.summit)
        assert fit.summit is not None
        return FreeRegion(*shared, fit.summit, "xi" in fit.fixed)

    def profile(self, measures: list[Measure], z: float) -> Array:
        region = self._region(z)
        ends = [[region.end(measure, side).value for side in (-1, 1)] for measure in measures]
        return np.column_stack([[measure(self._centre) for measure in measures], ends])

    def _path(self, measure: Measure) -> Callable[[float], End]:
        """The end at each r, which is positive above the estimate."""
        centre = End(float(measure(self._centre)), self._centre)
        return cache(lambda r: self._region(r).end(measure, 1 if r > 0 else -1) if r else centre)

    def _of_count(self, b: float) -> Array:
        """The score, the observed and the expected information, and the canonical parameter with
        its slope. A Poisson count is a binomial one with p = 0."""
        if not self.count:
            return np.zeros(5)
        n, mean = self.count.n, self.count.n * np.exp(-b)
        p = 0.0 if self.count.poisson else mean / self.count.values
        observed = (mean - n * p) / (1 - p) ** 2
        return np.array(
            [(mean - n) / (1 - p), observed, mean / (1 - p), -b - np.log1p(-p), 1 / (p - 1)]
        )

    def _score(self, point: Array) -> Array:
        score = np.append(self.fit.data.likelihood.score(*point[:3]), self._of_count(point[3])[0])
        return score[self._free[-score.size :]]

    def _observed(self, point: Array) -> Array:
        model = self.fit.data.likelihood.information(*point[:3])
        return self._joined(model, self._of_count(point[3])[1])

    def score_statistic(self, point: Array) -> float:
        """Rao's, with the expected information; NaN where that is infinite."""
        if not point[2] > -0.5:
            return np.nan
        model = information.expected(self.fit.data, tuple(point[:3]))
        score, matrix = self._score(point), self._joined(model, self._of_count(point[3])[2])
        return float(score @ information.inverse(matrix) @ score)

    def score(self, measure: Measure, z: float) -> Array:
        path = self._path(measure)

        def root(r: float) -> float:
            return float(np.sign(r) * np.sqrt(self.score_statistic(path(r).point)))

        return np.array([_invert(path, root, target) for target in (0.0, -z, z)])

    def _canonical(self, point: Array) -> tuple[Array, Array]:
        """The tangent model's parameter, sum_i V_i dl/dy_i, and its Jacobian.

        V_i is how y_i moves with the parameters at the MLE when h(y_i) is held.
        """
        data, (mu, sigma, xi, b) = self.fit.data, point
        likelihood, fitted = data.likelihood, GenExtreme(*self.fit.theta)
        y, n = np.concatenate([likelihood.points, likelihood.cutoffs]), likelihood.points.size
        moves = -information.scores(fitted.h(y), self.fit.theta[2])[1]
        moves *= (1 + fitted.xi * (y - fitted.mu) / fitted.sigma) * np.c_[[1, 1, fitted.sigma]]
        h, scale = GenExtreme(mu, sigma, xi).h(y), sigma + xi * (y - mu)
        by_h = np.concatenate([np.full(n, -1 - xi), likelihood.weights * np.exp(-h[n:])])
        slopes = -by_h * np.array([np.full(y.size, -xi), np.ones(y.size), y - mu]) / scale
        slopes[2, :n] -= 1
        slopes[:, n:] -= (
            by_h[n:] * information.scores(h[n:], xi)[1] / np.c_[information.units(sigma)]
        )
        own, of_count = likelihood.free, self._of_count(b)
        jacobian = self._joined((moves @ (slopes / scale).T)[own, own], of_count[4])
        return np.append(moves @ (by_h / scale), of_count[3])[self._free], jacobian

    def _correction(self, measure: Measure, point: Array, r: float) -> float:
        """log(q/r)/r, with Fraser, Reid and Wu's (1999) q for a measure given as a constraint."""
        if not point[2] > -1:
            return np.nan
        scales = np.append(information.units(point[1]), 1.0)[self._free]
        gradient, bend = self._slopes(measure, point, 2e-4)
        multiplier = (self._score(point) * scales) @ (gradient * scales)
        multiplier /= np.sum((gradient * scales) ** 2)
        along = scales[:, None] * np.linalg.svd([gradient * scales])[2][1:].T
        nuisance = np.linalg.det(along.T @ (self._observed(point) + multiplier * bend) @ along)
        (top, top_jacobian), (here, jacobian) = map(self._canonical, (self._centre, point))
        q = np.linalg.det(np.column_stack([top - here, jacobian @ along]))
        with np.errstate(all="ignore"):
            q *= np.sqrt(np.linalg.det(self._observed(self._centre)) / nuisance)
            return float(np.log(abs(q / np.linalg.det(top_jacobian) / r)) / r)

    def tem(self, measure: Measure, z: float) -> Array:
        data, path = self.fit.data, self._path(measure)
        if data.kind == "NHPP" or data.censor is not None:
            raise EVTError(
                "The tangent exponential model needs values that move smoothly with the "
                "parameters, and censored values and the NHPP's count do not. Use "
                "interval='profile', or the GPD in place of the NHPP."
            )

        def root(r: float) -> float:
            if abs(r) < _NEAR:
                return float(np.interp(r, [-_NEAR, _NEAR], [root(-_NEAR), root(_NEAR)]))
            return r + self._correction(measure, path(r).point, r)

        return np.array([_invert(path, root, target) for target in (0.0, -z, z)])


def _invert(path: Callable[[float], End], root: Callable[[float], float], target: float) -> float:
    """The measure where `root` first reaches `target`.

    It is infinite if that never happens, and NaN if the statistic ceases to exist before it does.
    """
    from scipy.optimize import brentq

    gap = target - root(0.0)
    if not abs(gap) > 0:
        return path(0.0).value + gap
    side, near, far, broken = np.sign(gap), 0.0, min(abs(gap), 2.5), np.inf
    for _ in range(14):
        beyond = side * (root(side * far) - target)
        if beyond >= 0:
            try:
                r = brentq(lambda r: root(r) - target, side * near, side * far, xtol=1e-6)
            except ValueError:  # NaN on the way
                return np.nan
            return path(r).value if abs(root(r) - target) < 1e-2 else np.nan
        near, broken = (near, far) if np.isnan(beyond) else (far, broken)
        far = near + 0.5 if broken == np.inf else (near + broken) / 2
    is_open = broken == np.inf or np.isinf(path(side * broken).value)
    return side * np.inf if is_open else np.nan
