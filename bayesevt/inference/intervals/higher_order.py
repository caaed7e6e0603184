"""Score and tangent-exponential intervals, for a model that has a profile.

The end of the profile interval at the signed likelihood root r is also the maximum of the
likelihood given that end. So the score statistic and the modified root r* are functions of r, and
each of their intervals is a profile interval at the r that makes them equal a normal quantile.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from bayesevt.data.count import Count
from bayesevt.families.gev import GenExtreme
from bayesevt.inference import information
from bayesevt.inference.fitting import Fit
from bayesevt.inference.intervals.quantity import Points, Quantity
from bayesevt.inference.intervals.region import ConfidenceRegion, End
from bayesevt.inference.intervals.wald import bordered
from bayesevt.model.derivatives import derivatives
from bayesevt.numerics import differences
from bayesevt.numerics.special import Array, Mask

#: Within this r, the correction of r* is 0/0 to rounding, and is interpolated.
_NEAR = 0.25


@dataclass(frozen=True)
class Pivots:
    """A point is a vector with b last, and derivatives are in those of the four that are free."""

    fit: Fit
    #: Where a GPD's rate is uncertain, the count behind it.
    count: Count | None = None

    @cached_property
    def _centre(self) -> Array:
        return np.append(self.fit.vector, 0.0)

    @cached_property
    def _free(self) -> Mask:
        return np.append(self.fit.free, bool(self.count))

    def _joined(self, matrix: Array, of_b: float) -> Array:
        return bordered(matrix, of_b)[self._free][:, self._free]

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

    def _observed(self, point: Array) -> tuple[Array, Array]:
        """The score and the observed information."""
        gradient, hessian = derivatives(self.fit.model.likelihood, point[:3])
        score, observed = self._of_count(point[3])[:2]
        return np.append(gradient, score)[self._free], self._joined(-hessian, observed)

    def score_statistic(self, point: Array) -> float:
        """Rao's, with the expected information; NaN where that is infinite."""
        if not point[2] > -0.5:
            return np.nan
        expected = information.expected(self.fit.model, point[:3])
        score, matrix = (
            self._observed(point)[0],
            self._joined(expected, self._of_count(point[3])[2]),
        )
        return float(score @ information.inverse(matrix) @ score)

    def _canonical(self, point: Array) -> tuple[Array, Array]:
        """The tangent model's parameter, sum_i V_i dl/dy_i, and its Jacobian.

        V_i is how y_i moves with the parameters at the MLE when h(y_i) is held.
        """
        model, data = self.fit.model, self.fit.model.data
        (mu, sigma, xi), fitted = model.theta(point), GenExtreme(*model.theta(self._centre))
        y, n = np.concatenate([data.points, data.cutoffs]), data.points.size
        moves = -information.scores(fitted.h(y), self._centre[2])[1]
        moves *= fitted.sigma + fitted.xi * (y - fitted.mu)
        h, scale = GenExtreme(mu, sigma, xi).h(y), sigma + xi * (y - mu)
        by_h = np.concatenate([np.full(n, -1 - xi), data.weights * np.exp(-h[n:])])
        rows = -by_h * np.array([np.full(y.size, -xi), np.full(y.size, sigma), y - mu]) / scale
        rows[2, :n] -= 1
        rows[:, n:] -= by_h[n:] * information.scores(h[n:], xi)[1] / np.c_[[sigma, 1, 1]]
        of_count = self._of_count(point[3])
        jacobian = self._joined(moves @ (rows / scale).T, of_count[4])
        return np.append(moves @ (by_h / scale), of_count[3])[self._free], jacobian

    @np.errstate(all="ignore")
    def _modified_root(self, quantity: Quantity, point: Array, r: float) -> float:
        """r + log(q/r)/r, with Fraser, Reid and Wu's (1999) q for a constrained quantity."""
        if not point[2] > -1:
            return np.nan
        # A mean's derivatives grow without bound as xi nears 1.
        of_xi = min(1.0, 1 - point[2]) if quantity.guides and point[2] < 1 else 1.0
        units = np.array([np.exp(point[1]), 1, of_xi, 1])[self._free]
        axes = np.eye(4)[self._free] * units[:, None]
        gradient, hessian = differences.derivatives(
            lambda x: quantity(Points.of(point + x.T @ axes)), np.zeros(units.size), 2e-4
        )
        if not np.isfinite(hessian).all():
            return np.nan
        (score, observed), squares = self._observed(point), np.outer(units, units)
        lagrangian = (
            observed * squares + (score * units) @ gradient / (gradient @ gradient) * hessian
        )
        along = np.linalg.svd([gradient])[2][1:].T
        (top, top_jacobian), (here, jacobian) = map(self._canonical, (self._centre, point))
        q = np.linalg.det(np.column_stack([top - here, jacobian * units @ along]))
        whole = np.linalg.det(self._observed(self._centre)[1] * squares)
        q *= np.sqrt(whole / np.linalg.det(along.T @ lagrangian @ along))
        return float(r + np.log(abs(q / np.linalg.det(top_jacobian * units) / r)) / r)

    def interval(
        self, method: str, quantity: Quantity, z: float, region: Callable[[float], ConfidenceRegion]
    ) -> Array:
        """The estimate and the ends, by "score" or "tem". `region` gives that of any z."""
        centre = End(quantity.at(self._centre), self._centre)

        @cache
        def path(r: float) -> End:
            """r is positive above the estimate."""
            return region(abs(r)).end(quantity, 1 if r > 0 else -1) if r else centre

        def root(r: float) -> float:
            if method == "score":
                return float(np.sign(r) * np.sqrt(self.score_statistic(path(r).point)))
            if abs(r) < _NEAR:
                return float(np.interp(r, [-_NEAR, _NEAR], [root(-_NEAR), root(_NEAR)]))
            return self._modified_root(quantity, path(r).point, r)

        is_corrected = method == "tem" and np.isfinite(centre.value)
        estimate = _invert(path, root, 0.0) if is_corrected else centre.value
        return np.array([estimate, _invert(path, root, -z), _invert(path, root, z)])


def _invert(path: Callable[[float], End], root: Callable[[float], float], target: float) -> float:
    """The quantity where `root` first reaches `target`.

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
    # Derivatives fail a little before the quantity becomes infinite.
    is_open = broken == np.inf or np.isinf(path(1.1 * side * broken).value)
    return side * np.inf if is_open else np.nan
