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

_STEP = 1e-5
_STENCIL = _STEP * np.column_stack([np.zeros(3), np.eye(3), -np.eye(3)])


@dataclass(frozen=True)
class Region:
    """The parameters whose log likelihood is within `drop` of the `peak`."""

    data: Extremes
    peak: Peak
    drop: float
    xi_is_fixed: bool

    def _shortfall(self, b: Array) -> Array:
        count = self.data.count
        return (count if self.data.kind == "GPD" and count else self.data.frame).shortfall(b)

    def _t_and_d(self, x: Array) -> tuple[Array, Array]:
        d = np.exp(x[1])
        return self.peak.xi * d if self.xi_is_fixed else x[0], d

    def _spare(self, x: Array) -> tuple[Array, Array]:
        """For points as columns, at b = 0: the log likelihood to spare, and the annual `a`."""
        height, a = self.data.frame.profile(*self._t_and_d(x))
        return height - self.peak.height + self.drop, a - np.log(self.data.blocks_a_year)

    @cached_property
    def _unit(self) -> float:
        return float(np.median(self.data.frame.u))

    def _level(self, x: Array, a: Array, rate: float) -> Array:
        """asinh of the level, on the frame's scale."""
        t, d = self._t_and_d(x)
        return np.arcsinh(expand(-np.log(rate) - a - x[2], t / d) / expand(d, t / d) / self._unit)

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        """Points of the region, as t and log d, with their `_spare`."""
        frame, xi = self.data.frame, self.peak.xi
        top = -T_SCAN[0] if self.peak.d == np.inf else self.peak.d
        width = np.sqrt(2 * self.drop / frame.n)
        offsets = np.geomspace(0.1 * width, 30, 40)
        offsets = np.concatenate([-offsets[::-1], [0.0], offsets])
        if self.xi_is_fixed:
            x = np.array([0 * offsets, np.log(top) + offsets / 5])
        else:
            # Near xi = -1 the region is a long sliver, and its end lies where the sliver does.
            sliver = np.arange(-20 if xi < -0.5 else 0, 0, 0.1)
            t = np.unique(np.clip([*T_SCAN, *(xi * top + offsets), *sliver], *T_SCAN[[0, -1]]))
            d = np.maximum(best_d(frame, t), -t)
            inside = self._spare(np.array([t, np.log(d)]))[0] >= 0
            dips = np.flatnonzero(~inside & (t > xi * top))
            if dips.size:  # a likelihood that rises again after it is the spike at the lowest value
                inside[dips[-1] :] = False
            steps = np.exp(width * np.linspace(-1.1, 1.1, 23) ** 3)
            t, d = t[inside, None], d[inside, None]
            x = np.array(np.broadcast_arrays(t, np.log(np.maximum(d * steps, -t)))).reshape(2, -1)
            x = np.column_stack([x, [xi * top, np.log(top)]])
        spare, a = self._spare(x)
        return x[:, spare >= 0], spare[spare >= 0], a[spare >= 0]

    def _surface(self, side: int) -> Array:
        """The grid, with the b that uses up what each point has to spare."""
        x, spare, _ = self._grid
        step = -side * 4 * (np.sqrt(spare / self.data.frame.n) + spare / self.data.frame.n)
        b = np.zeros(spare.size)
        for _ in range(20):
            step /= 2
            b = np.where(self._shortfall(b + step) <= spare, b + step, b)
        return np.vstack([x, b])

    def _end(self, surface: Array, rate: float, side: int) -> float:
        """The greatest level for `side` 1, the least for -1."""
        from scipy.optimize import minimize

        if side > 0 and surface[0].max() == T_SCAN[-1]:
            return np.inf
        levels = side * self._level(surface, self._grid[2], rate)
        start, best = surface[:, np.nanargmax(levels)], np.nanmax(levels)
        jitter = 1e-3 / self.data.frame.n * np.eye(3)
        spread = np.linalg.cholesky(np.cov(surface, bias=True) + jitter)
        scale = max(float(np.std(levels[np.isfinite(levels)])), 1e-9)
        known: dict[bytes, tuple[Array, Array]] = {}

        def at(y: Array) -> tuple[Array, Array]:
            """The objective and the two constraints, and their gradients."""
            nonlocal best
            if y.tobytes() not in known:
                x = start[:, None] + spread @ (y[:, None] + _STENCIL)
                (spare, a), (t, d) = self._spare(x), self._t_and_d(x)
                level = side * self._level(x, a, rate)
                rows = np.array([-level / scale, spare - self._shortfall(x[2]), 1 + t / d])
                if rows[1, 0] >= -1e-7 and rows[2, 0] >= -1e-9 and level[0] > best:
                    best = level[0]
                rows = np.nan_to_num(rows, nan=-1e6).clip(-1e6, 1e6)
                known[y.tobytes()] = rows[:, 0], (rows[:, 1:4] - rows[:, 4:]) / (2 * _STEP)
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
            surfaces = {side: self._surface(side) for side in (-1, 1)}
            return np.array([[self._end(surfaces[s], rate, s) for rate in rates] for s in surfaces])
