"""Coordinates in which the likelihood has no wall and no units.

Let lo and hi be the lowest and highest of all points and cut-offs, a = h(lo), d = h(hi) - a > 0
and t = xi*d. Then h(y) = a + d*G(y), where

    G(y) = log1p(expm1(t) * (y - lo)/(hi - lo)) / t

rises from 0 to 1. Every (a, d, t) is feasible, the best `a` has a closed form, and for a given t
the log likelihood is concave in d. The optimiser and the direct sampler both work here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesevt.core.likelihood import Likelihood
from bayesevt.core.special import Array, Real, expand, expm1_ratio

# Values of G held at once: few enough to stay in the processor's cache.
_CHUNK = 1 << 15


class Frame:
    """A likelihood scaled to [0, 1], with equal values merged."""

    def __init__(self, likelihood: Likelihood) -> None:
        points, cutoffs = likelihood.points, likelihood.cutoffs
        self.n = points.size
        #: The GPD conditions on the count: a = 0 and there is no cut-off.
        self.conditional = likelihood.threshold is not None
        nodes, where = np.unique(np.concatenate([points, cutoffs]), return_inverse=True)
        self.lo = float(nodes[0] if likelihood.threshold is None else likelihood.threshold)
        self.hi = float(nodes[-1])
        self.span = self.hi - self.lo
        self.u = (nodes - self.lo) / self.span
        self.counts = np.bincount(where[: self.n], minlength=nodes.size).astype(float)
        weights = np.bincount(where[self.n :], likelihood.weights)
        #: The nodes up to the highest cut-off, and their weights.
        self.watched, self.weights = slice(0, weights.size), weights.astype(float)

    @property
    def constant(self) -> float:
        """The log likelihood less `profile`."""
        return -self.n * (float(np.log(self.span)) + (0 if self.conditional else 1))

    def warp(self, t: Array) -> Array:
        """G at every node, a row for each t."""
        t = np.where(t == 0, 1e-100, t)
        with np.errstate(all="ignore"):
            g = np.multiply.outer(np.expm1(t), self.u)
            np.log1p(g, out=g)
            g *= (1 / t)[:, None]
        g[:, -1] = 1.0  # exact, where 1 + expm1(t) has lost its digits
        return g

    def by_chunks(self, function: Callable[..., Array], *rows: Array) -> Array:
        """Apply `function` to vectors piece by piece, and join its results along the last axis."""
        size, step = rows[0].size, max(1, _CHUNK // self.u.size)
        if size <= step:
            return function(*rows)
        pieces = [function(*(r[i : i + step] for r in rows)) for i in range(0, size, step)]
        return np.concatenate(pieces, axis=-1)

    def _sums(self, t: Array, d: Array) -> Array:
        g = self.warp(t)
        total = g @ self.counts
        g = g[:, self.watched]
        g *= -d[:, None]
        return np.array([total, np.exp(g, out=g) @ self.weights])

    def profile(self, t: Array, d: Array) -> tuple[Array, Array]:
        """The log likelihood at the best `a`, less `constant`, and that `a`.

        At a + b instead, the log likelihood is lower by `shortfall(b)`.
        """
        with np.errstate(all="ignore"):
            total, exposure = self.by_chunks(self._sums, t, d)
            a = np.zeros(t.size) if self.conditional else np.log(exposure / self.n)
            return self.n * (np.log(d * expm1_ratio(t)) - a) - (d + t) * total, a

    def shortfall(self, b: Array) -> Array:
        return self.n * (b + np.expm1(-b))

    def log_jacobian(self, t: Array, d: Array) -> Array:
        """log(|d(mu, sigma)/d(a, log d)| / sigma), up to a constant. It is free of `a`.

        For the GPD, log(|d sigma/d log d| / sigma).
        """
        with np.errstate(all="ignore"):
            return t + np.log(d) - (1 if self.conditional else 2) * np.log(d * expm1_ratio(t))

    def parameters(self, a: Real, d: Real, xi: Real) -> tuple[Array, Array]:
        """mu and sigma, in the data's units."""
        with np.errstate(all="ignore"):
            return from_coordinates(self.lo, self.span, a, d, xi)


def from_coordinates(
    lo: Any, span: Any, a: Any, d: Any, xi: Any, expand: Any = expand, exp: Any = np.exp
) -> tuple[Any, Any]:
    """mu and sigma. The last two arguments let a symbolic graph use its own functions."""
    sigma_lo = span / expand(d, xi)
    return lo + sigma_lo * expand(-a, xi), sigma_lo * exp(-xi * a)
