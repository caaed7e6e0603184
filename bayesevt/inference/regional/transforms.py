"""Coordinates for one site's (mu, sigma) at a given xi, in which the support is no wall.

Each chart has a second coordinate x2, which is free and can be pooled as it is, and a first one,
x1, which takes up the support. `raw` is the chart that the pilot fit explores. `placed` is the one
that NUTS moves in: z counts standard deviations `sd` from x1, and no z leaves the support. Both
give the log Jacobian to the scale on which the prior is flat or normal.
"""

from typing import Any, NamedTuple

import numpy as np

from bayesevt.model.transforms.stationary import Anchors, WallFree
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array


class Normal(NamedTuple):
    mean: Any
    variance: Any

    def times(self, other: "Normal | None") -> "Normal":
        """The normal law whose density is proportional to the product of the two."""
        if other is None:
            return self
        share = self.variance / (self.variance + other.variance)
        return Normal(self.mean + share * (other.mean - self.mean), share * other.variance)

    def logpdf(self, x: Any, xp: Any) -> Any:
        """Up to a constant."""
        return -0.5 * ((x - self.mean) ** 2 / self.variance + xp.log(self.variance))


class Ends(NamedTuple):
    """A site's lowest and highest value, and the one that its support is likely to end near."""

    lo: Any
    hi: Any
    near: Any


class Point(NamedTuple):
    mu: Any
    sigma: Any
    #: mu on the scale on which it is pooled.
    location: Any
    log_jacobian: Any


def _positive(x: Any, width: Any) -> Any:
    """A hyperbola: x where that is many widths above 0, and always positive."""
    return (x + (x**2 + 4 * width**2) ** 0.5) / 2


def softplus(x: Any, xp: Any) -> Any:
    return xp.log1p(xp.exp(x))


def _sign(at: Ends, xp: Any) -> Any:
    """Of data that have one sign, and may reach 0."""
    return (at.lo + at.hi) / xp.abs(at.lo + at.hi)


class Separate:
    """x1 = h(lo) and x2 = log(h(hi) - h(lo)), for sites that share nothing but xi."""

    def forward(self, mu: Array, sigma: Array, xi: Array, at: Ends) -> tuple[Array, Array]:
        return WallFree().forward(mu, sigma, xi, Anchors(at.lo, at.hi), NUMPY)

    def raw(self, x1: Any, x2: Any, xi: Any, at: Ends, xp: Any) -> Point:
        mu, sigma, slope = WallFree().backward(x1, x2, xi, Anchors(at.lo, at.hi), xp)
        return Point(mu, sigma, mu, slope - xp.log(sigma))

    def placed(
        self, z: Any, x1: Any, sd: Any, x2: Any, xi: Any, prior: Normal | None, at: Ends, xp: Any
    ) -> Point:
        return self.raw(x1 + sd * z, x2, xi, at, xp)


class Linear:
    """x1 = h(near) and x2 = log sigma.

    Given sigma and xi, the support bounds mu on one side. The distance to that bound is log-normal
    in z, around what the site and the prior together suggest.
    """

    def forward(self, mu: Array, sigma: Array, xi: Array, at: Ends) -> tuple[Array, Array]:
        return NUMPY.reduced((at.near - mu) / sigma, xi), np.log(sigma)

    def raw(self, x1: Any, x2: Any, xi: Any, at: Ends, xp: Any) -> Point:
        sigma = xp.exp(x2)
        mu = at.near - sigma * xp.expand(x1, xi)
        return Point(mu, sigma, mu, x2 + xi * x1)

    def placed(
        self, z: Any, x1: Any, sd: Any, x2: Any, xi: Any, prior: Normal | None, at: Ends, xp: Any
    ) -> Point:
        alone = self.raw(x1, x2, xi, at, xp)
        centre, variance = Normal(alone.mu, (sd * xp.exp(alone.log_jacobian)) ** 2).times(prior)
        sd, sigma = variance**0.5, alone.sigma
        room = 1 - xp.maximum(xi * (centre - at.lo), xi * (centre - at.hi)) / sigma
        nearness = sd * xi / sigma / _positive(room, sd * xi / sigma)
        narrowing = (1 + nearness**2) ** -0.5
        mu = centre + sd * (narrowing * xp.expand(z, -nearness * narrowing) - nearness)
        return Point(mu, sigma, mu, xp.log(sd * narrowing) - nearness * narrowing * z)


class Index:
    """x1 = log |mu| and x2 = log(sigma/|mu|), for data of one sign.

    Given x2 and xi, the support puts a floor under |mu| or under 1/|mu|, and the height above that
    floor is log-normal in z. Minima are negated, so their mu, lo and hi are negative.

    Whether the support reaches 0 does not depend on |mu|. So at a site with censored zeros it is
    x2 that takes up that end: sigma/|mu| must exceed xi, or -xi for minima.
    """

    def clear_of_zero(self, x2: Any, sd: Any, xi: Any, at: Ends, xp: Any) -> tuple[Any, Any]:
        """x2, bent within a few `sd` of that bound so as to stay above it; and the log slope."""
        bound = xp.log(xp.maximum((at.lo * at.hi <= 0) * xi * _sign(at, xp), 1e-100))
        bend = softplus((bound - x2) / sd, xp)
        return x2 + sd * bend, -bend

    def forward(self, mu: Array, sigma: Array, xi: Array, at: Ends) -> tuple[Array, Array]:
        size = _sign(at, NUMPY) * mu
        return np.log(size), np.log(sigma / size)

    def raw(self, x1: Any, x2: Any, xi: Any, at: Ends, xp: Any) -> Point:
        return Point(_sign(at, xp) * xp.exp(x1), xp.exp(x1 + x2), x1, 0.0)

    def placed(
        self, z: Any, x1: Any, sd: Any, x2: Any, xi: Any, prior: Normal | None, at: Ends, xp: Any
    ) -> Point:
        ratio, shape = xp.exp(x2), xi * _sign(at, xp)
        least, most = -xp.maximum(-xp.abs(at.lo), -xp.abs(at.hi)), xp.maximum(-at.lo, at.hi)
        least = least + (least <= 0)  # a 0 sets no floor, as x2 is clear of it
        centre, variance = Normal(x1, sd**2).times(prior)
        sd, size, side = variance**0.5, xp.exp(centre), 2.0 * (shape > 0) - 1
        floor = xp.maximum(shape - ratio, 0) / xp.maximum(shape, ratio) * size / least
        floor = floor + xp.maximum(-shape, 0) / (ratio + xp.abs(shape)) * most / size
        room = _positive(1 - floor, sd * floor)
        rate = sd * (room**2 + (sd * floor) ** 2) ** -0.5
        height = room * xp.exp(-side * rate * z)
        point = self.raw(centre - side * xp.log(floor + height), x2, xi, at, xp)
        return point._replace(log_jacobian=xp.log(rate * height / (floor + height)))


Chart = Separate | Linear | Index
