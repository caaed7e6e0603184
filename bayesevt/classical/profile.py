"""Profile-likelihood intervals for a return level.

The ends are the least and the greatest level among the parameters whose log likelihood is within
half a chi-square quantile of the maximum. A grid finds that region, however it is shaped, and a
constrained search refines each end. The variables are t, log d, and b: how far `a`, or minus the
log of a GPD's rate, lies from its best value.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesevt.classical.mle import T_SCAN, Peak, best_d
from bayesevt.core.special import Array, expand
from bayesevt.records.extremes import Extremes

_T_RANGE = (T_SCAN[0], T_SCAN[-1])


@dataclass(frozen=True)
class Region:
    """The parameters whose log likelihood is within `drop` of the `peak`."""

    data: Extremes
    peak: Peak
    drop: float
    xi_is_fixed: bool

    def _t(self, x: Array) -> Array:
        return self.peak.xi * np.exp(x[1]) if self.xi_is_fixed else x[0]

    def _evaluate(self, x: Array) -> Array:
        """For points as columns: the log likelihood to spare, 1 + xi, and h at the lowest point."""
        frame, count = self.data.frame, self.data.count
        t, d, b = self._t(x), np.exp(x[1]), x[2]
        height, a = frame.profile(t, d)
        if frame.conditional and count is not None:
            shortfall, a = count.shortfall(b), a - np.log(count.rate)
        else:
            shortfall = frame.shortfall(b)
        return np.array([height - shortfall - self.peak.height + self.drop, 1 + t / d, a + b])

    def _level(self, x: Array, a: Array, rate: float) -> Array:
        """asinh of the level, on the frame's scale."""
        d = np.exp(x[1])
        xi = self._t(x) / d
        return np.arcsinh(expand(-np.log(rate) - a, xi) / expand(d, xi) / self._unit)

    @cached_property
    def _unit(self) -> float:
        return float(np.median(self.data.frame.u)) or 1.0

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """Points of the region, and their `a`."""
        frame, xi = self.data.frame, self.peak.xi
        width = np.sqrt(2 * self.drop / frame.n)
        offsets = np.geomspace(0.1 * width, 30, 30)
        offsets = np.concatenate([-offsets[::-1], [0.0], offsets])
        if self.xi_is_fixed:
            d = min(self.peak.d, -_T_RANGE[0]) * np.exp(offsets / 5)
            t, steps = np.zeros(d.size), np.zeros(1)
        else:
            t = np.unique(np.clip([*T_SCAN, *(xi * self.peak.d + offsets)], *_T_RANGE))
            d, steps = np.maximum(best_d(frame, t), -t), width * np.linspace(-0.8, 0.8, 5)
            # Beyond a dip, a likelihood that rises again is the spike at the lowest value.
            low = (frame.profile(t, d)[0] < self.peak.height - self.drop) & (t > xi * self.peak.d)
            rises_to_the_end = not low[-1] and low.any()
            keep = slice(np.flatnonzero(low)[-1] if rises_to_the_end else None)
            t, d = t[keep], d[keep]
        rows, step, b = np.meshgrid(np.arange(t.size), steps, width * np.array([-0.4, 0.0, 0.4]))
        x = np.array([t[rows], np.log(d[rows]) + step, b]).reshape(3, -1)
        spare, wall, a = self._evaluate(x)
        inside = (spare >= 0) & (wall >= -1e-12)
        return x[:, inside], a[inside]

    def _end(self, rate: float, side: int) -> float:
        """The greatest level for `side` 1, the least for -1."""
        from scipy.optimize import minimize

        points, a = self._grid
        if side > 0 and points[0].max() == _T_RANGE[1]:
            return np.inf
        levels = side * self._level(points, a, rate)
        start, best = points[:, np.nanargmax(levels)], np.nanmax(levels)
        spread = np.linalg.cholesky(
            np.cov(points, bias=True) + 1e-3 / self.data.frame.n * np.eye(3)
        )
        scale = max(float(np.std(levels[np.isfinite(levels)])), 1e-9)
        stencil = 1e-5 * np.column_stack([np.zeros(3), np.eye(3), -np.eye(3)])
        known: dict[bytes, tuple[Array, Array]] = {}

        def at(y: Array) -> tuple[Array, Array]:
            """The objective and the constraints, and their gradients."""
            nonlocal best
            if y.tobytes() not in known:
                x = start[:, None] + spread @ (y[:, None] + stencil)
                spare, wall, a = self._evaluate(x)
                level = side * self._level(x, a, rate)
                if spare[0] >= -1e-7 and wall[0] >= -1e-9 and level[0] > best:
                    best = level[0]
                rows = np.nan_to_num([-level / scale, spare, wall], nan=-1e6).clip(-1e6, 1e6)
                known[y.tobytes()] = rows[:, 0], (rows[:, 1:4] - rows[:, 4:]) / 2e-5
            return known[y.tobytes()]

        minimize(
            lambda y: (at(y)[0][0], at(y)[1][0]),
            np.zeros(3),
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda y: at(y)[0][1:],
                "jac": lambda y: at(y)[1][1:],
            },
            options={"ftol": 1e-10, "maxiter": 200},
        )
        frame = self.data.frame
        return float(frame.lo + frame.span * self._unit * np.sinh(side * best))

    def interval(self, rates: Array) -> Array:
        """The lower and upper ends, as rows, for the levels exceeded at these rates a block."""
        with np.errstate(all="ignore"):
            return np.array([[self._end(rate, side) for rate in rates] for side in (-1, 1)])
