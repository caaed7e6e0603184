"""Maps from all of the plane onto the (mu, sigma) that keep the data in the support at one xi.

`forward` goes to the plane; `backward` comes from it, and also gives the log of its Jacobian.
Each takes its functions from `xp`, for arrays and graphs alike.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bayesevt.model.likelihood import Beta, Likelihood
from bayesevt.model.profile import from_coordinates


class Anchors(NamedTuple):
    """What the maps need to know of the data."""

    lo: Any
    hi: Any
    #: Years in the block whose parameters are sampled.
    block: Any = 1.0


def _clear_of(bound: Any, x: Any, xp: Any) -> tuple[Any, Any]:
    """exp(x), bent so as to stay above `bound` where that is positive; and the log derivative."""
    log_scale = x + xp.log1p((xp.maximum(bound, 0) * xp.exp(-x)) ** 4) / 4
    return xp.exp(log_scale), 4 * x - 3 * log_scale


def _unbent(bound: Any, scale: Any, xp: Any) -> Any:
    return xp.log(scale) + xp.log1p(-((xp.maximum(bound, 0) / scale) ** 4)) / 4


def _wall(mu: Any, xi: Any, at: Anchors, xp: Any) -> Any:
    """The sigma at which an endpoint meets the data."""
    return xp.maximum(xi * (mu - at.lo), xi * (mu - at.hi))


@dataclass(frozen=True)
class WallFree:
    """a = h(lo), and log d = log(h(hi) - h(lo))."""

    def forward(self, mu: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        a = xp.reduced((at.lo - mu) / sigma, xi)
        return a, xp.log(xp.reduced((at.hi - mu) / sigma, xi) - a)

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        d, span = xp.exp(y), at.hi - at.lo
        mu, sigma = from_coordinates(at.lo, span, x, d, xi, xp.expand, xp.exp)
        return mu, sigma, 3 * xp.log(sigma) + xi * (2 * x + d) + y - xp.log(span)


@dataclass(frozen=True)
class Block:
    """mu and log sigma for a block of `at.block` years, with sigma bent clear of the wall."""

    def forward(self, mu: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        mu = mu + sigma * xp.expand(xp.log(at.block), xi)
        return mu, _unbent(_wall(mu, xi, at, xp), sigma * at.block**xi, xp)

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        scale, log_derivative = _clear_of(_wall(x, xi, at, xp), y, xp)
        h = -xp.log(at.block)
        return x + scale * xp.expand(h, xi), scale * xp.exp(xi * h), log_derivative + xi * h


@dataclass(frozen=True)
class Orthogonal:
    """The logs of the rate and of (1 + xi)*sigma_u (Moins, Arbel, Girard and Dutfoy 2023)."""

    def forward(self, mu: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        log_scale = _unbent(_wall(at.lo, xi, at, xp), sigma + xi * (at.lo - mu), xp)
        return -xp.reduced((at.lo - mu) / sigma, xi), log_scale + xp.log1p(xi)

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        scale, log_derivative = _clear_of(_wall(at.lo, xi, at, xp), y - xp.log1p(xi), xp)
        sigma = scale * xp.exp(xi * x)
        return at.lo + scale * xp.expand(x, xi), sigma, log_derivative + xp.log(sigma)


@dataclass(frozen=True)
class Excess:
    """For the GPD, whose mu is `at.lo`: 0, and log d or plain log sigma."""

    plain: bool = False

    def forward(self, mu: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        both = Block() if self.plain else WallFree()
        return 0.0 * sigma, both.forward(at.lo, sigma, xi, at, xp)[1]

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        if self.plain:
            return at.lo + 0.0 * y, *_clear_of(_wall(at.lo, xi, at, xp), y, xp)
        _, sigma, of_both = WallFree().backward(0.0, y, xi, at, xp)
        return at.lo + 0.0 * y, sigma, of_both - xp.log(sigma)


PlaneMap = WallFree | Block | Orthogonal | Excess


@dataclass(frozen=True)
class Stationary:
    """One of these maps as the transform of a model without covariates."""

    plane: PlaneMap
    at: Anchors

    def forward(self, likelihood: Likelihood, beta: Beta, xp: Any) -> Beta:
        x, y = self.plane.forward(beta.mu, xp.exp(beta.log_sigma), beta.xi, self.at, xp)
        return beta._replace(mu=x, log_sigma=y)

    def backward(self, likelihood: Likelihood, x: Beta, xp: Any) -> tuple[Beta, Any]:
        mu, sigma, log_jacobian = self.plane.backward(x.mu, x.log_sigma, x.xi, self.at, xp)
        log_sigma = xp.log(sigma)
        return x._replace(mu=mu, log_sigma=log_sigma), log_jacobian - log_sigma
