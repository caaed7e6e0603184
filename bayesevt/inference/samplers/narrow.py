"""The transform for a prior that fixes mu or sigma, bounds it, or is narrower than the likelihood.

In the coordinates without a wall such a posterior is a thin, curved sheet. Here each of mu,
log sigma and xi has an axis of its own, as wide as the narrower of prior and likelihood, and bent
so as to stay within the prior's support. The axis with the most room is bent clear of the wall too.
The centre of a wide axis follows the values before it, so a ridge stays straight where they bend.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.samplers.diagnostics import NO_SUPPORT
from bayesevt.model.likelihood import Likelihood
from bayesevt.model.priors.draws import quantile_within
from bayesevt.model.priors.prior import Custom, Prior, Setting
from bayesevt.numerics import newton
from bayesevt.numerics.arrays import FORBIDDEN, NUMPY
from bayesevt.numerics.differences import derivatives
from bayesevt.numerics.special import Array

NAMES = ("mu", "sigma", "xi")
#: The density falls more steeply towards the wall on these axes, so NUTS needs shorter steps.
TARGET_ACCEPT = 0.99
# These stand for infinity and zero, which have no gradient.
_FAR, _TINY = 1e150, 1e-30
#: A prior is narrow below this many of the likelihood's sd, and a bound is near within that many.
_NARROW, _NEAR = 1.25, 5.0
# Normal scores, at which a prior's quantiles give its centre, its width and its tails.
_INNER, _OUTER = 0.6745, 3.0902
_SHARES = np.array([0.001, 0.25, 0.5, 0.75, 0.999])
_TAILS = np.linspace(0.02, 4, 200)


class Ends(NamedTuple):
    """How far down and up the support has to reach, less any trend in mu."""

    lo: Any
    hi: Any
    #: With covariates the last axis runs over the nodes, which multiply sigma and add to xi.
    scale: Any = 1.0
    shift: Any = None

    @classmethod
    def of(cls, terms: Likelihood, slopes: Any, xp: Any) -> Self:
        trend, log_scale, shift = (terms.shift(i, slopes, xp) for i in range(3))
        top, bottom = terms.needs
        lo, hi = terms.top - trend + (1.0 - bottom) * _FAR, terms.y - trend - (1.0 - top) * _FAR
        return cls(lo, hi, xp.exp(log_scale), shift)

    def room(self, which: int, theta: Sequence[Any], xp: Any) -> tuple[Any, Any]:
        """The range that the data leave one of mu, log sigma and xi, given the other two."""
        (mu, log_sigma, xi), shift, largest = theta, 0.0, lambda x: x
        if self.shift is not None:
            (mu, log_sigma, xi), shift = (value[..., None] for value in theta), self.shift
            largest = xp.largest
        sigma = xp.exp(log_sigma) * self.scale
        if which == 2:
            up, down = (xp.maximum(gap / sigma, _TINY) for gap in (self.hi - mu, mu - self.lo))
            return largest(-1 / up - shift), -largest(shift - 1 / down)
        short, heavy = xp.maximum(-xi - shift, _TINY), xp.maximum(xi + shift, _TINY)
        if which == 0:
            return largest(self.hi - sigma / short), -largest(-self.lo - sigma / heavy)
        wall = largest(xp.maximum(short * (self.hi - mu), heavy * (mu - self.lo)) / self.scale)
        return xp.log(xp.maximum(wall, 1 / _FAR)), _FAR


class Axis(NamedTuple):
    """x stands for centre + width*sinh(tail*x)/tail, bent to stay between lower and upper."""

    centre: Any
    width: Any = 1.0
    tail: Any = _TAILS[0]
    lower: Any = -_FAR
    upper: Any = _FAR

    def within(self, lower: Any, upper: Any, xp: Any) -> Self:
        lower, upper = xp.maximum(self.lower, lower), -xp.maximum(-self.upper, -upper)
        return self._replace(lower=lower, upper=upper)

    def _log_share(self, gap: Any, xp: Any) -> Any:
        return xp.log(-xp.expm1(-gap / self.width))

    def backward(self, x: Any, xp: Any) -> tuple[Any, Any]:
        """The value, and the log of its slope."""
        centre, width, tail, lower, upper = self
        straight = centre + width * xp.sinh(tail * x) / tail
        below, above = (xp.softplus(gap / width) for gap in (lower - straight, straight - upper))
        slope = xp.log(width * xp.cosh(tail * x)) + self._log_share(upper - lower, xp)
        return straight + width * (below - above), slope - below - above

    def forward(self, value: Any, xp: Any) -> Any:
        bend = self._log_share(value - self.lower, xp) - self._log_share(self.upper - value, xp)
        return xp.arcsinh(self.tail * ((value - self.centre) / self.width + bend)) / self.tail


def _to_axis(which: int, values: Any, sign: int) -> Array:
    """Values of a parameter as the user sees them, in rising order along its axis."""
    values = np.atleast_1d(values)
    values = np.log(np.maximum(values, 0)) if which == 1 else values * (1 if which else sign)
    return np.sort(values).clip(-_FAR, _FAR)


@np.errstate(all="ignore")
def _axis(which: int, prior: Prior, sign: int, centre: float, sd: float) -> tuple[Axis, bool]:
    """The axis of a parameter whose likelihood has this centre and sd, and whether it is narrow."""
    law = getattr(prior, NAMES[which])
    if isinstance(law, float):
        return Axis(_to_axis(which, law, sign)[0]), True
    support = (-np.inf, np.inf) if law is None else law.support()
    support = (
        prior.xi_range if which == 2 else (max(support[0], 0), support[1]) if which else support
    )
    lower, upper = _to_axis(which, support, sign)
    if law is not None:
        q = _to_axis(which, quantile_within(law, _SHARES, *support), sign)
        if 0 < (width := (q[3] - q[1]) / (2 * _INNER)) < _NARROW * sd:
            ratios = np.sinh(_OUTER * _TAILS) / np.sinh(_INNER * _TAILS)
            tail = np.interp((q[4] - q[0]) / (q[3] - q[1]), ratios, _TAILS)
            return Axis(q[2], width, tail, lower, upper), True
    return Axis(np.clip(centre, lower, upper), sd, lower=lower, upper=upper), False


def applies(prior: Prior) -> bool:
    """Whether this transform may be the better one for the prior."""
    return isinstance(prior, Custom) and (prior.mu is not None or prior.sigma is not None)


def _regressions(covariance: Array, order: list[int], narrow: list[bool]) -> Array:
    """A row for each parameter that is not narrow: its slopes on those before it."""
    sd, slopes = np.sqrt(covariance.diagonal()) + 1 / _FAR, np.zeros((3, 3))
    correlation = covariance / sd / sd[:, None]
    for place, i in enumerate(order):
        if (earlier := order[:place]) and not narrow[i]:
            found = np.linalg.lstsq(correlation[earlier][:, earlier], correlation[earlier, i])[0]
            slopes[i, earlier] = found * sd[i] / sd[earlier]
    return slopes


@dataclass(frozen=True, eq=False)
class Narrow:
    """From an x for each of mu, log sigma and xi to those. The x of a fixed one is 0."""

    #: Those that are free, each placed given the ones before. The last is bent clear of the wall.
    free: tuple[int, ...]
    #: A row for each parameter: its `Axis`, then the slopes of its centre on the three. These are
    #: numbers, or a variable that stands for them in a graph.
    axes: Any
    #: Columns of the free x, from which to look for a mode.
    starts: Any = None

    @classmethod
    def of(
        cls, prior: Prior, setting: Setting, centre: Array, covariance: Array, ends: Ends
    ) -> Self | None:
        """For a likelihood with this centre and covariance; None if the prior leaves its shape."""
        sd, first = np.sqrt(covariance.diagonal()), int(setting.kind == "GPD")
        found = [_axis(i, prior, setting.sign, centre[i], sd[i]) for i in range(3)]
        axes, narrow = [axis for axis, _ in found], [is_narrow for _, is_narrow in found]
        gaps = [min(centre[i] - axes[i].lower, axes[i].upper - centre[i]) for i in range(3)]
        shaped = [narrow[i] or gaps[i] < _NEAR * sd[i] for i in range(3)]
        if not any(shaped[first:2]):
            return None
        if not narrow[0]:  # mu is known to a share of sigma
            axes[0] = axes[0]._replace(width=sd[0] * np.exp(max(axes[1].centre - centre[1], 0)))
        # Any mu and sigma leave room about xi = 0, so xi is the best last one if it can be that.
        order, shaped[2] = [0, 1, 2], not axes[2].lower < 0 < axes[2].upper
        order.sort(key=lambda i: (not narrow[i], not shaped[i]))
        free = [i for i in order if i >= first and NAMES[i] not in prior.fixed]
        for i in free[-1:]:
            room = ends.room(i, [*np.array(axes)[:, 0]], NUMPY)
            axes[i] = axes[i]._replace(centre=np.clip(axes[i].centre, *room))
        places = {i: [0.0] for i in free}
        for i in free:  # under heavy tails, the likelihood may keep a mode of its own
            if axes[i].tail > 0.5 and gaps[i] > 0:
                places[i].append(axes[i].forward(centre[i], NUMPY))
        slopes = _regressions(
            covariance, [i for i in range(first, 3) if i not in free] + free, narrow
        )
        return cls(tuple(free), np.hstack([axes, slopes]), np.array([*product(*places.values())]).T)

    def _axis(self, i: int, theta: Sequence[Any], ends: Ends, xp: Any) -> Axis:
        axes, earlier = self.axes, self.free[: self.free.index(i)]
        centre = axes[i, 0] + sum(axes[i, 5 + j] * (theta[j] - axes[j, 0]) for j in earlier)
        axis = Axis(centre, *(axes[i, j] for j in range(1, 5)))
        return axis.within(*ends.room(i, theta, xp), xp) if i == self.free[-1] else axis

    def backward(self, x: Sequence[Any], ends: Ends, xp: Any) -> tuple[list[Any], Any]:
        """mu, log sigma and xi, and the log Jacobian."""
        theta, total = [self.axes[i, 0] + x[i] for i in range(3)], 0.0
        for i in self.free:
            theta[i], slope = self._axis(i, theta, ends, xp).backward(x[i], xp)
            total = total + slope
        if not self.free:  # the wall stays
            total = -_FAR * xp.maximum(ends.room(1, theta, xp)[0] - theta[1], 0.0)
        return theta, total

    def forward(self, theta: Sequence[Any], ends: Ends, xp: Any) -> list[Any]:
        """The x of those that are free."""
        return [self._axis(i, theta, ends, xp).forward(theta[i], xp) for i in self.free]


@np.errstate(all="ignore")
def about_modes(log_density: Callable[[Array], Array], starts: Array) -> tuple[Array, Array]:
    """The mean, and a root of the covariance, of normal distributions about the modes that count.

    Points are columns, and a step of 1 is about an sd.
    """
    size, modes = len(starts), []
    if not size:
        return np.zeros(0), np.eye(0)
    around = np.random.default_rng(0).normal(size=(size, 200)) * np.geomspace(0.1, 30, 200)
    for start in starts.T[:, :, None]:
        x = newton.maximise_by_differences(
            log_density, np.hstack([start, start + around]), spacing=0.02
        )[1]
        if not (height := log_density(x[:, None])[0]) > FORBIDDEN:
            continue
        hessian = derivatives(log_density, x, 0.02)[1]
        bends, axes = np.linalg.eigh(hessian if np.abs(hessian).max() < 1e20 else np.eye(size))
        bends = np.maximum(np.abs(bends), 1e-2)
        modes.append((height - np.log(bends).sum() / 2, x, (axes / bends) @ axes.T))
    if not modes:
        raise EVTError(NO_SUPPORT)
    masses, centres, covariances = map(np.array, zip(*modes, strict=True))
    kept = masses > masses.max() - 7
    between = np.cov(centres[kept].T, bias=True)
    return centres[kept].mean(axis=0), np.linalg.cholesky(covariances[kept].mean(axis=0) + between)
