"""The sums of `model.profile`, over many series at once and in a fixed order.

The last axis of every array runs over the series. Points (t, d) come as a row for each point that
is tried in every series. Parameters and levels are on the scale where the data run from 0 to 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesevt.data.batch import Batch
from bayesevt.data.count import Count
from bayesevt.model.profile import BaseProfile, from_coordinates, off_zero
from bayesevt.numerics.special import Array, Real, Selection, total

# A tile of so many values by so many points stays in the processor's cache.
_VALUES, _POINTS = 64, 1024


@dataclass(eq=False)
class BatchProfile(BaseProfile[Array]):
    n: Array
    lo: Array
    span: Array
    conditional: bool
    #: The scaled values, a row a rank. Padding is 0, for which G is 0. So are the highest values,
    #: whose G is 1 even where 1 + expm1(t) has lost its digits: `tops` counts them.
    u: Array
    tops: Array
    #: The exposure above each of `u`, and above the highest values. A threshold model has no
    #: `weights`, and `end_weight` is then the exposure above lo.
    weights: Array | None
    end_weight: Array
    #: Where a GPD's count is binomial, the number of values behind it.
    totals: Array | None

    @classmethod
    def of(cls, batch: Batch) -> Self:
        lo, span, conditional = batch.lo, batch.hi - batch.lo, batch.kind == "GPD"
        u = (np.ascontiguousarray(batch.values.T) - lo) / span
        below, top, weights, end_weight = u < 1, u == 1, None, batch.exposure
        if end_weight is None:
            each = 1.0 if batch.weights is None else np.ascontiguousarray(batch.weights.T)
            weights, end_weight = np.where(below, each, 0), total(np.where(top, each, 0))
        totals = batch.totals if conditional and not batch.poisson else None
        nodes = np.where(below, u, 0), top.sum(axis=0, dtype=float), weights, end_weight
        return cls(batch.n.astype(float), lo, span, conditional, *nodes, totals)

    def take(self, rows: Selection) -> Self:
        if isinstance(rows, slice) or (rows.size == self.n.size and (np.diff(rows) == 1).all()):
            return self
        arrays: dict[str, Any] = {
            name: part.take(rows, axis=-1)
            for name, part in vars(self).items()
            if isinstance(part, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def has_threshold(self) -> bool:
        return self.weights is None

    def _tiles(self, points: int) -> Iterator[tuple[slice, slice, slice]]:
        values, series = self.u.shape
        across = min(series, max(256, _POINTS // points))
        down = _POINTS // across
        for k in range(0, series, across):
            for i in range(0, values, _VALUES):
                for j in range(0, points, down):
                    yield slice(i, i + _VALUES), slice(j, j + down), slice(k, k + across)

    def sums(self, t: Array, d: Array) -> tuple[Array, Real]:
        found = self.moments(t, d, 0)
        return found[0], self.end_weight if self.has_threshold else found[1]

    def moments(self, t: Array, d: Array, order: int) -> Array:
        """The sum of G over the points, then for blocks those of w * exp(-d*G) * G^k over the
        cut-offs, for k up to `order`."""
        t = off_zero(t)
        stretch, decay = np.expm1(t), -d / t
        found = np.zeros((1 if self.has_threshold else 2 + order, *t.shape))
        room = np.empty((2, _VALUES * _POINTS))
        for values, points, series in self._tiles(len(t)):
            u, sums = self.u[values, None, series], found[:, points, series]
            shape = (len(u), *sums.shape[1:])
            logs, terms = room[:, : len(u) * sums[0].size].reshape(2, *shape)
            np.log1p(np.multiply(u, stretch[points, series], out=logs), out=logs)
            sums[0] += total(logs)
            if self.weights is not None:
                terms = np.multiply(logs, decay[points, series], out=terms if order else logs)
                np.exp(terms, out=terms)
                for k in range(order + 1):
                    terms *= logs if k else self.weights[values, None, series]
                    sums[1 + k] += total(terms)
        found[0] = found[0] / t + self.tops
        if not self.has_threshold:
            for k in range(order):
                found[2 + k :] /= t
            found[1:] += self.end_weight * np.exp(-d)
        return found

    @property
    def _count(self) -> Count:
        """What b shifts. Raising `a` by b costs as much as lowering a Poisson rate does."""
        numbers: tuple[Any, Any] = self.n, self.totals
        return Count(*numbers, None, self.totals is None)

    def shortfall(self, b: Array) -> Array:
        """What it costs to raise `a` by b, or to lower the log of a GPD's rate by b."""
        return self._count.shortfall(b)

    @property
    def b_error(self) -> Array:
        """The standard error of b."""
        return np.sqrt(self._count.log_rate_variance)

    def scaled_parameters(self, t: Array, d: Array, a: Array, b: Real) -> Array:
        """mu, sigma and xi."""
        xi = t / d
        return np.array([*from_coordinates(0.0, 1.0, a if self.conditional else a + b, d, xi), xi])

    def in_units(
        self, parameters: Array, errors: Array, levels: Array
    ) -> tuple[Array, Array, Array]:
        scales = np.array([self.span, self.span, np.ones(self.span.size)])
        parameters = parameters * scales
        parameters[0] += self.lo
        return parameters, errors * scales, self.lo + self.span * levels
