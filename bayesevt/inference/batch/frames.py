"""`core.coordinates.Frame` for many series at once.

The last axis of every array runs over the series. Points (t, d) come as a row for each point that
is tried in every series. Levels are on the frames' scale, on which the data run from 0 to 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from bayesevt.data.batch import Batch
from bayesevt.data.timeline import Rows
from bayesevt.model.profile import from_coordinates
from bayesevt.numerics.special import Array, Real, expand, total

# A tile of so many values by so many points stays in the processor's cache.
_VALUES, _POINTS = 64, 1024
#: A Poisson count is a binomial one among this many more values.
_COUNTLESS = 1e30


def off_zero(t: Array) -> Array:
    """Adding this changes no t but 0, where formulas with expm1(t)/t then take their limit."""
    return t + 1e-100


@dataclass(frozen=True, eq=False)
class Frames:
    #: The scaled values, a row a rank. Padding is 0, for which G is 0. So are the highest values,
    #: whose G is 1 even where 1 + expm1(t) has lost its digits: `tops` counts them.
    u: Array
    tops: Array
    #: Of the cut-offs; None for the GPD.
    weights: Array | None
    top_weight: Array | None
    n: Array
    others: Array
    lo: Array
    span: Array

    @classmethod
    def of(cls, batch: Batch) -> Self:
        lo = batch.values[:, 0] if batch.threshold is None else batch.threshold
        span = batch.highest - lo
        u = (np.ascontiguousarray(batch.values.T) - lo) / span
        below, top, weights, top_weight = u < 1, u == 1, None, None
        if batch.threshold is None:
            coverage = 1.0 if batch.coverage is None else np.ascontiguousarray(batch.coverage.T)
            weights, top_weight = np.where(below, coverage, 0), total(np.where(top, coverage, 0))
        others = np.full(lo.size, _COUNTLESS) if batch.others is None else batch.others
        tops, n = top.sum(axis=0, dtype=float), batch.n.astype(float)
        return cls(np.where(below, u, 0), tops, weights, top_weight, n, others, lo, span)

    def take(self, rows: Rows) -> Self:
        if rows.size == self.n.size and (np.diff(rows) == 1).all():
            return self
        parts: list[Any] = [getattr(self, field.name) for field in fields(self)]
        parts = [p if p is None else p.take(rows, axis=-1) for p in parts]
        return type(self)(*parts)

    @property
    def conditional(self) -> bool:
        return self.weights is None

    def _tiles(self, points: int) -> Iterator[tuple[slice, slice, slice]]:
        values, series = self.u.shape
        across = min(series, max(256, _POINTS // points))
        down = _POINTS // across
        for k in range(0, series, across):
            for i in range(0, values, _VALUES):
                for j in range(0, points, down):
                    yield slice(i, i + _VALUES), slice(j, j + down), slice(k, k + across)

    def sums(self, t: Array, d: Array, moments: int = 0) -> Array:
        """The sum of G over the points, then for the GEV those of w * exp(-d*G) * G^k over the
        cut-offs, for k up to `moments`."""
        t = off_zero(t)
        stretch, decay = np.expm1(t), -d / t
        found = np.zeros((1 if self.conditional else 2 + moments, *t.shape))
        room = np.empty((2, _VALUES * _POINTS))
        for values, points, series in self._tiles(len(t)):
            u, sums = self.u[values, None, series], found[:, points, series]
            shape = (len(u), *sums.shape[1:])
            logs, terms = room[:, : len(u) * sums[0].size].reshape(2, *shape)
            np.log1p(np.multiply(u, stretch[points, series], out=logs), out=logs)
            sums[0] += total(logs)
            if self.weights is not None:
                terms = np.multiply(logs, decay[points, series], out=terms if moments else logs)
                np.exp(terms, out=terms)
                for k in range(moments + 1):
                    terms *= logs if k else self.weights[values, None, series]
                    sums[1 + k] += total(terms)
        found[0] = found[0] / t + self.tops
        if self.top_weight is not None:
            for k in range(moments):
                found[2 + k :] /= t
            found[1:] += self.top_weight * np.exp(-d)
        return found

    def profile(self, t: Array, d: Array, sums: Array | None = None) -> tuple[Array, Array]:
        """The log likelihood at the best `a`, less a constant, and that `a`."""
        sums = self.sums(t, d) if sums is None else sums
        a = np.zeros(t.shape) if self.conditional else np.log(sums[1] / self.n)
        return self.n * (log_stretch(t, d) - a) - (d + t) * sums[0], a

    def shortfall(self, b: Array) -> Array:
        """What it costs to raise `a` by b, or to lower the log of a GPD's rate by b."""
        return self.n * b - self.others * np.log1p(-self.n * np.expm1(-b) / self.others)

    @property
    def b_error(self) -> Array:
        """The standard error of b."""
        return np.sqrt(1 / self.n - 1 / (self.n + self.others))

    def parameters(self, t: Array, d: Array, a: Array, b: Real) -> Array:
        """mu, sigma and xi, on the frames' scale."""
        xi = t / d
        return np.array([*from_coordinates(0.0, 1.0, a if self.conditional else a + b, d, xi), xi])

    def in_units(
        self, parameters: Array, errors: Array, levels: Array
    ) -> tuple[Array, Array, Array]:
        scales = np.array([self.span, self.span, np.ones(self.span.size)])
        parameters = parameters * scales
        parameters[0] += self.lo
        return parameters, errors * scales, self.lo + self.span * levels


def log_stretch(t: Array, d: Array) -> Array:
    """log(d * expm1(t)/t), which is minus the log of the scale at the lowest value."""
    t = off_zero(t)
    return np.log(d * np.expm1(t) / t)


def level(t: Array, d: Array, rise: Array) -> Array:
    """Where h is higher by `rise` than at the lowest value."""
    t = off_zero(t)
    return expand(rise / d, t) * t / np.expm1(t)
