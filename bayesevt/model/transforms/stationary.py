"""Maps from all of the plane onto the feasible (first, sigma) at a given xi.

`first` is mu, or a GPD's rate. `forward` goes to the plane; `backward` comes from it, and also
gives the log of its Jacobian. Each takes its functions from `xp`, for arrays and graphs alike.
"""

from typing import Any, NamedTuple

from bayesevt.model.profile import from_coordinates


class Anchors(NamedTuple):
    """What the charts need to know of the data."""

    lo: Any
    hi: Any
    #: Years in the block whose parameters are sampled.
    block: Any = 1.0
    #: The rate at which every value would be an exceedance, where the count is binomial.
    most: Any = None


def _clear_of(bound: Any, x: Any, xp: Any) -> tuple[Any, Any]:
    """exp(x), bent so as to stay above `bound` where that is positive; and the log of its slope."""
    log_scale = x + xp.log1p((xp.maximum(bound, 0) * xp.exp(-x)) ** 4) / 4
    return xp.exp(log_scale), 4 * x - 3 * log_scale


def _unbent(bound: Any, scale: Any, xp: Any) -> Any:
    return xp.log(scale) + xp.log1p(-((xp.maximum(bound, 0) / scale) ** 4)) / 4


def _wall(mu: Any, xi: Any, at: Anchors, xp: Any) -> Any:
    """The sigma at which an endpoint meets the data."""
    return xp.maximum(xi * (mu - at.lo), xi * (mu - at.hi))


class WallFree:
    """a = h(lo), and log d = log(h(hi) - h(lo))."""

    def forward(self, first: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        a = xp.reduced((at.lo - first) / sigma, xi)
        return a, xp.log(xp.reduced((at.hi - first) / sigma, xi) - a)

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        d, span = xp.exp(y), at.hi - at.lo
        mu, sigma = from_coordinates(at.lo, span, x, d, xi, xp.expand, xp.exp)
        return mu, sigma, 3 * xp.log(sigma) + xi * (2 * x + d) + y - xp.log(span)


class Block:
    """mu and log sigma for a block of `at.block` years, with sigma bent clear of the wall."""

    def forward(self, first: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        mu = first + sigma * xp.expand(xp.log(at.block), xi)
        return mu, _unbent(_wall(mu, xi, at, xp), sigma * at.block**xi, xp)

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        scale, slope = _clear_of(_wall(x, xi, at, xp), y, xp)
        h = -xp.log(at.block)
        return x + scale * xp.expand(h, xi), scale * xp.exp(xi * h), slope + xi * h


class Orthogonal:
    """The logs of the rate and of (1 + xi)*sigma_u (Moins, Arbel, Girard and Dutfoy 2023)."""

    def forward(self, first: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        log_scale = _unbent(_wall(at.lo, xi, at, xp), sigma + xi * (at.lo - first), xp)
        return -xp.reduced((at.lo - first) / sigma, xi), log_scale + xp.log1p(xi)

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        scale, slope = _clear_of(_wall(at.lo, xi, at, xp), y - xp.log1p(xi), xp)
        sigma = scale * xp.exp(xi * x)
        return at.lo + scale * xp.expand(x, xi), sigma, slope + xp.log(sigma)


def from_rate(rate: Any, at: Anchors, xp: Any) -> Any:
    """The log of a GPD's rate, or its logit if it is bounded."""
    return xp.log(rate if at.most is None else rate / (at.most - rate))


def to_rate(x: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
    """The rate, and the log of its slope."""
    return (xp.exp(x), x) if at.most is None else between(0, at.most, x, xp)


class Excess:
    """For the GPD: the rate's coordinate; and log d, or plain log sigma."""

    def __init__(self, plain: bool = False) -> None:
        self.plain = plain

    def forward(self, first: Any, sigma: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any]:
        chart = Block() if self.plain else WallFree()
        return from_rate(first, at, xp), chart.forward(at.lo, sigma, xi, at, xp)[1]

    def backward(self, x: Any, y: Any, xi: Any, at: Anchors, xp: Any) -> tuple[Any, Any, Any]:
        rate, of_rate = to_rate(x, at, xp)
        if self.plain:
            sigma, of_sigma = _clear_of(_wall(at.lo, xi, at, xp), y, xp)
        else:
            _, sigma, of_both = WallFree().backward(0.0, y, xi, at, xp)
            of_sigma = of_both - xp.log(sigma)
        return rate, sigma, of_rate + of_sigma


Chart = WallFree | Block | Orthogonal | Excess


def between(lower: Any, upper: Any, x: Any, xp: Any) -> tuple[Any, Any]:
    """The value whose logit within a range is x, and the log of its slope."""
    size = xp.abs(x)
    slope = xp.log(upper - lower) - size - 2 * xp.log1p(xp.exp(-size))
    return lower + (upper - lower) / (1 + xp.exp(-x)), slope
