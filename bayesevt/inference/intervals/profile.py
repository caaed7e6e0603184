"""Profile-likelihood intervals.

The ends are the least and the greatest value of a measure among the parameters whose log likelihood
is within half a chi-square quantile of the maximum. A cloud of points finds that region, and a
constrained search refines each end. The data are standardised to run from 0 to 1.

The last of the three variables is b: how far `a`, or minus the log of a GPD's rate, lies from its
best value.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesevt.data.count import Count
from bayesevt.inference.estimators.fixed import XI_LIMIT, Chart
from bayesevt.inference.estimators.mle import T_SCAN, XI_CAP, ProfileMode, best_d
from bayesevt.inference.information import Mask
from bayesevt.inference.intervals.measures import PARAMETERS, Measure
from bayesevt.model.profile import Profile
from bayesevt.numerics.constrained import maximise_constrained
from bayesevt.numerics.special import Array


class End(NamedTuple):
    value: float
    #: (mu, sigma, xi, b) there: the maximum of the likelihood given the value. NaN at an open end.
    point: Array


class Cloud(NamedTuple):
    """Points on the region's surface, as columns, and their parameters."""

    x: Array
    points: Array
    #: Whether the region runs on towards ever heavier tails.
    is_open: bool
    #: Beyond this value of the first variable lies only the spike at the lowest value.
    ceiling: float


def _before_the_spike(
    grid: Array, spare: Array, summit: float, limit: float = np.inf
) -> tuple[Mask, bool, float]:
    """Which points of a ridge are in the region, whether it is open, and its ceiling.

    A likelihood that rises again after its last dip, or beyond `limit`, is the spike at the lowest
    value. One that has no dip is open, and is followed as far as its lowest point.
    """
    beyond = grid > summit
    dips = grid[beyond & ~(spare >= 0)]
    if dips.size:
        ceiling = dips[dips <= max(limit, dips[0])][-1]
    else:
        ceiling = grid[np.where(beyond, spare, np.inf).argmin()] if beyond.any() else np.inf
    return (spare >= 0) & (grid <= ceiling), not dips.size, float(ceiling)


@dataclass(frozen=True)
class Region(ABC):
    """The parameters whose log likelihood is within `drop` of the maximum."""

    frame: Profile
    #: Where a GPD's rate is uncertain, the count behind it.
    count: Count | None
    drop: float

    @property
    @abstractmethod
    def _shifted(self) -> Count | Profile | None:
        """What b shifts, if anything."""

    @abstractmethod
    def _state(self, x: Array) -> tuple[Array, Array]:
        """For points as columns: the log likelihood to spare, and the rows mu, sigma, xi and b."""

    @abstractmethod
    def _explore(self) -> Cloud: ...

    @cached_property
    def _cloud(self) -> Cloud:
        return self._explore()

    @cached_property
    def _unit(self) -> float:
        return float(np.median(self.frame.u))

    @cached_property
    def _width(self) -> float:
        return float(np.sqrt(2 * self.drop / self.frame.n))

    @cached_property
    def _offsets(self) -> Array:
        """Distances from the summit for a grid, on every scale from the region's own up."""
        offsets = np.geomspace(0.1 * self._width, 30, 40)
        return np.concatenate([-offsets[::-1], [0.0], offsets])

    def _charged(self, b: Array) -> tuple[Array, Array]:
        """b, or 0 if it shifts nothing, and the log likelihood that it costs."""
        return (b, self._shifted.shortfall(b)) if self._shifted else (0 * b, 0 * b)

    def _spent(self, spare: Array) -> Array:
        """The negative values of b that use up `spare`, and then the positive ones."""
        share, spare = spare / self.frame.n, np.tile(spare, 2)
        step, b = np.outer([-4, 4], np.sqrt(share) + share).ravel(), np.zeros(spare.size)
        for _ in range(14 if self._shifted else 0):
            step /= 2
            b = np.where(self._charged(b + step)[1] <= spare, b + step, b)
        return b

    def end(self, measure: Measure, side: int) -> End:
        """The greatest value for `side` 1, the least for -1."""
        with np.errstate(all="ignore"):
            x, points, is_open, _ = self._cloud
            if measure.may_diverge:
                where = self._furthest(PARAMETERS["xi"], side, x, points)
                point = self._state(where)[1]
                if point[2, 0] >= 1:
                    return End(np.inf, np.full(4, np.nan))
                x, points = np.hstack([x, where]), np.hstack([points, point])
            # As the tail grows ever heavier, a GPD's sigma goes to 0, and a GEV's to either limit.
            is_scale = measure.kind == "scale"
            if is_open and (is_scale if side < 0 else not (is_scale and self.frame.conditional)):
                return End(np.inf if side > 0 else 0.0, np.full(4, np.nan))
            point = self._state(self._furthest(measure, side, x, points))[1][:, 0]
        point[2] = -1 if point[2] < -1 + 1e-8 else point[2]
        return End(float(measure(point)), point)

    def _furthest(self, measure: Measure, side: int, cloud: Array, points: Array) -> Array:
        """The place of an end, as a column."""

        def tamed(points: Array) -> Array:
            if measure.kind == "scale":
                return side * np.log(measure(points))
            unit = 1 if measure.kind == "shape" else self._unit
            return side * np.arcsinh(measure(points) / unit)

        levels = tamed(points)
        levels = np.where(np.isnan(levels), -np.inf, levels)
        scale = max(float(np.std(levels[np.isfinite(levels)])), 1e-9)
        spread = np.linalg.cholesky(np.cov(cloud, bias=True) + 1e-3 / self.frame.n * np.eye(3))

        def problem(x: Array) -> Array:
            spare, points = self._state(x)
            return np.array([tamed(points) / scale, spare, 1 + points[2]])

        # The boundary xi = -1 can have a local extreme of its own.
        parts = [
            np.where(part, levels, -np.inf) for part in (points[2] < -0.95, points[2] >= -0.95)
        ]
        starts = [part.argmax() for part in parts if part.max() >= levels.max() - 0.2 * scale]
        found = [
            maximise_constrained(problem, cloud[:, at], spread, self._cloud.ceiling)
            for at in starts
        ]
        return max(found, key=lambda pair: pair[0])[1][:, None]


@dataclass(frozen=True)
class FreeRegion(Region):
    """With mu and sigma free. The first two variables are t and log d, and a grid covers them."""

    peak: ProfileMode
    xi_is_fixed: bool

    @property
    def _shifted(self) -> Count | Profile | None:
        return self.count if self.frame.conditional else self.frame

    def _spare(self, x: Array) -> tuple[Array, Array]:
        """At b = 0: the log likelihood to spare, and the rows a, d and xi."""
        d = np.exp(x[1])
        xi = np.full(d.size, self.peak.xi) if self.xi_is_fixed else x[0] / d
        height, a = self.frame.loglik(xi * d, d)
        return height - self.peak.loglik + self.drop, np.array([a, d, xi])

    def _points(self, coordinates: Array, b: Array) -> Array:
        a, d, xi = coordinates
        shift, b = (0 * b, b) if self.frame.conditional else (b, 0 * b)
        return np.array([*self.frame.parameters(a + shift, d, xi), xi, b])

    def _state(self, x: Array) -> tuple[Array, Array]:
        spare, coordinates = self._spare(x)
        b, cost = self._charged(x[2])
        return spare - cost, self._points(coordinates, b)

    def _grid(self) -> tuple[Array, bool, float]:
        """Values of t and log d in and around the region, whether it is open, and its ceiling."""
        frame, xi = self.frame, self.peak.xi
        top = -T_SCAN[0] if self.peak.d == np.inf else self.peak.d
        width, offsets = self._width, self._offsets
        if self.xi_is_fixed:
            return np.array([0 * offsets, np.log(top) + offsets / 5]), False, np.inf
        # Near xi = -1 the region is a long sliver, and its end lies where the sliver does.
        sliver = np.arange(-20 if xi < -0.5 and frame.n < 500 else 0, 0, 0.1)
        t = np.unique(np.clip([*T_SCAN, *(xi * top + offsets), *sliver], *T_SCAN[[0, -1]]))
        d = np.maximum(best_d(frame, t), -t)
        spare = self._spare(np.array([t, np.log(d)]))[0]
        inside, is_open, ceiling = _before_the_spike(t, spare, xi * top)
        steps = np.exp(width * np.linspace(-1.1, 1.1, 23 if frame.n < 500 else 7) ** 3)
        t, d = t[inside, None], d[inside, None]
        x = np.array(np.broadcast_arrays(t, np.log(np.maximum(d * steps, -t)))).reshape(2, -1)
        return np.column_stack([x, [xi * top, np.log(top)]]), is_open, ceiling

    def _explore(self) -> Cloud:
        x, is_open, ceiling = self._grid()
        spare, coordinates = self._spare(x)
        inside, b = np.tile(np.flatnonzero(spare >= 0), 2), self._spent(spare[spare >= 0])
        x = x[:, inside]
        points = self._points(coordinates[:, inside], b)
        return Cloud(np.vstack([x, b]), points, is_open, ceiling)


@dataclass(frozen=True)
class HeldRegion(Region):
    """With mu or sigma fixed. The first two variables are the chart's xi and s."""

    chart: Chart

    @property
    def _shifted(self) -> Count | Profile | None:
        return self.count

    def _spare(self, x: Array) -> Array:
        return self.chart.height(x) - self.chart.summit[0] + self.drop

    def _state(self, x: Array) -> tuple[Array, Array]:
        b, cost = self._charged(x[2])
        return self._spare(x) - cost, np.vstack([self.chart.parameters(x), b])

    def _explore(self) -> Cloud:
        summit, (xi_is_free, s_is_free) = self.chart.summit[1], self.chart.free
        xi = np.concatenate([summit[0] + self._offsets, np.arange(-1, 1, 0.05), [XI_LIMIT]])
        xi = np.unique(xi.clip(-1, XI_LIMIT)) if xi_is_free else summit[:1]
        x = self.chart.ridge(xi)
        spare = self._spare(x)
        for _ in range(2 if s_is_free else 6):  # an edge may lie hard against the support's wall
            at = np.flatnonzero(np.diff(spare >= 0))
            more = self.chart.ridge(np.linspace(x[0, at], x[0, at + 1], 10)[1:-1].ravel())
            x, spare = np.hstack([x, more]), np.append(spare, self._spare(more))
            x, spare = x[:, x[0].argsort()], spare[x[0].argsort()]
        inside, is_open, ceiling = _before_the_spike(x[0], spare, summit[0], XI_CAP)
        x = np.column_stack([x[:, inside], summit])
        if s_is_free:  # go from the ridge to either side of the region
            x = np.tile(x, 2)
            step = np.repeat([[0, 0], [-8.0, 8.0]], x.shape[1] // 2, axis=1)
            for _ in range(20):
                step /= 2
                x = np.where(self._spare(x + step) >= 0, x + step, x)
        spare = self._spare(x)
        x = np.vstack([np.tile(x, 2), self._spent(spare)])
        return Cloud(x, self._state(x)[1], xi_is_free and is_open, ceiling)
