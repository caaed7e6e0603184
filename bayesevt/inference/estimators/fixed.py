"""The likelihood with mu or sigma held fixed, in coordinates (xi, s) that have no wall."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesevt.inference.estimators.mle import XI_CAP
from bayesevt.model.profile import Profile
from bayesevt.numerics.newton import evaluate, maximise_by_differences
from bayesevt.numerics.special import Array, expand, reduced

#: No search goes beyond this xi.
XI_LIMIT = 20.0


@dataclass(frozen=True)
class Chart:
    """`fixed` and the parameters are on the frame's scale, where the data run from 0 to 1."""

    frame: Profile
    fixed: Mapping[str, float]

    @property
    def _mu(self) -> float | None:
        return 0.0 if self.frame.conditional else self.fixed.get("mu")

    @property
    def free(self) -> list[bool]:
        """Whether xi and s matter."""
        return ["xi" not in self.fixed, self._mu is None or "sigma" not in self.fixed]

    def parameters(self, x: Array) -> Array:
        """mu, sigma and xi as rows, for points as columns."""
        xi, s = x[0] * 0 + self.fixed.get("xi", x[0]), x[1]
        mu: Array | float | None = self._mu
        sigma: Array | float | None = self.fixed.get("sigma")
        if mu is None:  # sinh(s) is the mean of h(0) and h(1)
            half, middle = 0.5 / self.fixed["sigma"], np.sinh(s)
            at_half = np.hypot(np.exp(xi * middle), xi * half)  # 1 + xi*z there
            mu = 0.5 - (expand(middle, 2 * xi) + xi * half**2 / 2) / (half * (at_half + 1))
        elif sigma is None:  # exp(s) is the range of h over the data and mu
            lo, hi = np.minimum(mu, 0.0), np.maximum(mu, 1.0)
            sigma = (hi - lo) / expand(np.exp(s), xi) + xi * (mu - lo)
        return np.array([mu + 0 * xi, sigma + 0 * xi, xi])

    def height(self, x: Array) -> Array:
        """The log likelihood, on the scale of `Frame.profile`."""
        mu, sigma, xi = self.parameters(x)
        a = reduced(-mu / sigma, xi)
        d = reduced((1 - mu) / sigma, xi) - a
        height, best = self.frame.loglik(xi * d, d)
        return height - self.frame.shortfall(a - best)

    def ridge(self, xi: Array) -> Array:
        """For each xi, nearly the best s."""
        s, width, count = np.full(xi.size, 2.0), 12.0, 25
        for _ in range(7 if self.free[1] else 0):
            tried = s[:, None] + width * np.linspace(-1, 1, count)
            values = evaluate(self.height, np.array([np.repeat(xi, count), tried.ravel()]))
            s = tried[np.arange(xi.size), values.reshape(tried.shape).argmax(axis=1)]
            width, count = 2 * width / (count - 1), 7
        return np.array([xi, s])

    @cached_property
    def summit(self) -> tuple[float, Array]:
        """The height and the place of the maximum; -inf if the data are outside every support."""

        def between(xi: Array, least: float, most: float) -> tuple[float, Array]:
            # With xi alone there is a wall after all, and the summit can be very near it.
            s_limit, spacing = (np.inf, 1e-4) if self.free[1] else (2.0, 1e-6)
            lower, upper = np.array([least, 4 - s_limit]), np.array([most, s_limit])
            return maximise_by_differences(self.height, self.ridge(xi), lower, upper, spacing)

        if "xi" in self.fixed:
            xi = self.fixed["xi"]
            return between(np.array([xi]), xi, xi)
        found = between(np.append(np.linspace(-0.9, 1, 20), [0, 1.3, 1.7, 2.3]), -1, XI_CAP)
        if found[1][0] == XI_CAP:  # a summit further on, or the spike at the lowest value
            further = between(np.array([XI_CAP]), XI_CAP, XI_LIMIT)
            found = further if further[0] > found[0] and further[1][0] < XI_LIMIT else found
        return max(found, between(np.array([-1.0]), -1, -1), key=lambda summit: summit[0])
