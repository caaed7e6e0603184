"""Wald and profile intervals for any function of the coefficients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bayesevt.data.count import Count
from bayesevt.inference.regression.fitting import Regression
from bayesevt.model.likelihood import Beta, Likelihood
from bayesevt.model.transforms import regression
from bayesevt.numerics.constrained import maximise_constrained
from bayesevt.numerics.special import Array

#: Takes the terms, rows of coefficients, and b: a GPD's rate is exp(-b) times its estimate.
Quantity = Callable[[Likelihood, Array, Array], Array]


def estimate(fit: Regression, quantity: Quantity) -> float:
    return float(quantity(fit.model.likelihood, fit.vector[None], np.zeros(1))[0])


@np.errstate(all="ignore")
def wald(fit: Regression, count: Count | None, quantity: Quantity, z: float) -> list[float]:
    """The ends, by the delta method; NaN where the standard errors are withheld."""
    if np.isnan(fit.spread).any():
        return [np.nan, np.nan]
    free, size = fit.problem.free, fit.size
    steps = np.zeros((size + 1, fit.vector.size + 1))
    steps[:size, :-1][:, free] = np.linalg.cholesky(fit.spread[np.ix_(free, free)]).T
    steps[size, -1] = np.sqrt(count.log_rate_variance) if count else 0
    points = np.append(fit.vector, 0) + 1e-4 * np.vstack([steps, -steps])
    ahead, behind = quantity(fit.model.likelihood, points[:, :-1], points[:, -1]).reshape(2, -1)
    half, centre = z * float(np.linalg.norm((ahead - behind) / 2e-4)), estimate(fit, quantity)
    return [centre - half, centre + half]


@dataclass(frozen=True, eq=False)
class Region:
    """The coefficients whose log likelihood is within z^2/2 of the maximum.

    A point is a row of them with b last. Each end is sought first in the coordinates without a
    wall, and then in the coefficients themselves, where the likelihood has no kink.
    """

    fit: Regression
    likelihood: Likelihood
    count: Count | None
    z: float

    def _mapped(self, points: Array, change: Callable[[Beta], Beta]) -> Array:
        vectors = self.likelihood.in_pieces(lambda beta: change(beta).vector(), points[:, :-1])
        return np.column_stack([vectors, points[:, -1]])

    def _charted(self, points: Array) -> Array:
        return self._mapped(points, partial(regression.forward, self.likelihood))

    def _uncharted(self, x: Array) -> Array:
        return self._mapped(x, lambda x: regression.backward(self.likelihood, x)[0])

    def _axes(self, scale: Array) -> Array:
        """Rows of steps, with one for b if the rate is uncertain."""
        axes = np.pad(scale.T, (0, 1))
        axes[-1, -1] = np.sqrt(self.count.log_rate_variance) if self.count else 0
        return axes[: None if self.count else -1]

    def _limits(self, points: Array) -> Array:
        """What must not be negative, as rows."""
        vectors, terms = points[:, :-1], self.likelihood
        spare = terms.loglik(vectors) - self.fit.loglik + self.z**2 / 2
        if self.count:
            spare -= self.count.shortfall(points[:, -1])
        xi = vectors[:, 2:3] + terms.shift(2, vectors[:, 3:])
        return np.array([spare, 1 + xi.min(axis=1), self.fit.problem.xi_cap - xi.max(axis=1)])

    @cached_property
    def _cloud(self) -> Array:
        """The maximum, and points of the region on rays from it and from the regular centre."""
        top, (centre, scale) = np.append(self.fit.vector, 0)[None], self.fit.problem.unconstrained
        axes = self._axes(scale)
        rays = np.random.default_rng(0).standard_normal((240, len(axes)))
        rays *= (self.z * np.tile([0.3, 0.6, 0.9, 1.2], 60) / np.linalg.norm(rays, axis=1))[:, None]
        origins = self._charted(top), np.append(centre, 0)
        points = self._uncharted(np.vstack([origin + rays @ axes for origin in origins]))
        return np.vstack([top, points[self._limits(points).min(axis=0) >= 0]])

    def _furthest(self, quantity: Quantity, side: int, cloud: Array) -> tuple[float, Array]:
        def values(points: Array) -> Array:
            return side * quantity(self.likelihood, points[:, :-1], points[:, -1])

        seen = values(cloud)
        best = np.where(np.isnan(seen), -np.inf, seen).argmax()
        point, value, finite = cloud[best : best + 1], seen[best], seen[np.isfinite(seen)]
        if not np.isfinite(value):
            return side * value, point
        # In the units of this end: the other one may lie many orders of magnitude further out.
        centre = np.quantile(finite, 0.9)
        unit = value - centre or np.mean(np.abs(finite - centre)) or abs(centre) or 1.0

        def pushed(origin: Array, scale: Array, to_points: Callable[[Array], Array]) -> Array:
            axes = self._axes(scale)

            def problem(v: Array) -> Array:
                points = to_points(origin + v.T @ axes)
                return np.vstack(
                    [np.arcsinh((values(points) - centre) / unit), self._limits(points)]
                )

            size = len(axes)
            return to_points(
                origin
                + maximise_constrained(problem, np.zeros(size), np.eye(size), np.inf)[1] @ axes
            )

        point = pushed(self._charted(point), self.fit.problem.unconstrained.scale, self._uncharted)
        for _ in range(8):
            value = values(point)[0]
            if not np.isfinite(value):
                break
            scale = self.fit.problem.steps(self.likelihood, point[0, :-1])
            point = pushed(point, scale, lambda points: points)
            if values(point)[0] - value < 1e-4 * (unit + abs(value - centre)):
                break
        return side * values(point)[0], point

    @np.errstate(all="ignore")
    def ends(
        self, quantity: Quantity, guides: Sequence[Quantity] = ()
    ) -> tuple[list[float], Array]:
        """The least and the greatest value, and the coefficients there.

        The search also starts from the ends of the `guides`, for a quantity that is flat or
        infinite in part of the region. An upper end at the limit of xi is open.
        """
        extra = [self._furthest(one, side, self._cloud)[1] for one in guides for side in (-1, 1)]
        cloud = np.vstack([self._cloud, *extra])
        (low, least), (high, most) = (self._furthest(quantity, side, cloud) for side in (-1, 1))
        is_open = self._limits(most)[2, 0] < 1e-4
        return [low, np.inf if is_open else high], np.vstack([least, most])[:, :-1]
