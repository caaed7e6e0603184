"""Risk measures of a tail in which exp(-h(y)) points a block are expected above y."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from bayesevt.core.laws import GEV
from bayesevt.core.roots import increasing_root
from bayesevt.core.special import Array, Real, expand


def rate_of_period(period: Array, definition: str) -> Array:
    """The expected exceedances a block of the level with this return period."""
    return -np.log1p(-1 / period) if definition == "annual" else 1 / period


def frequency(rate: Real, definition: str) -> Array:
    """One over the return period of a level exceeded at this rate."""
    return -np.expm1(-rate) if definition == "annual" else np.asarray(rate)


def standard_mean(xi: Real) -> Array:
    """(Gamma(1 - xi) - 1)/xi, the mean of GEV(0, 1, xi); infinite from xi = 1."""
    from scipy.special import gammaln, zeta

    k = np.arange(2, 12)
    with np.errstate(all="ignore"):
        series = polyval(xi, [np.euler_gamma, *(zeta(k) / k)])
        log_gamma_over_xi = np.where(np.abs(xi) < 0.02, series, gammaln(1 - xi) / xi)
    return np.where(xi < 1, expand(log_gamma_over_xi, xi), np.inf)


@dataclass(frozen=True)
class Tail(GEV):
    """The law of one block's maximum, and of the process of points behind it."""

    def over(self, blocks: Real) -> Self:
        """The same tail for a block `blocks` times as long.

        A GPD's (threshold, sigma, xi) is the tail for a block that holds one exceedance on
        average, so `over(rate)` makes it annual.
        """
        log_blocks = np.log(blocks)
        sigma = self.sigma * np.exp(self.xi * log_blocks)
        return type(self)(self.h_inverse(log_blocks), sigma, self.xi)

    def rate(self, y: Real) -> Array:
        return -self.logcdf(y)

    def level(self, rate: Real) -> Array:
        return self.h_inverse(-np.log(rate))

    def endpoint(self) -> Array:
        return self.h_inverse(np.inf)

    def mean(self) -> Array:
        return self.mu + self.sigma * standard_mean(self.xi)

    def mean_of_points_above(self, rate: Real) -> Array:
        """The mean of the points above `level(rate)`; infinite from xi = 1."""
        with np.errstate(all="ignore"):
            excess = self.sigma * np.power(rate, -self.xi) / (1 - self.xi)
        return np.where(self.xi < 1, self.level(rate) + excess, np.inf)

    def mean_of_maxima_above(self, rate: Real) -> Array:
        """The mean of the block maxima above `level(rate)`, for rate <= 1; infinite from xi = 1.

        It is the integral of level(r)*exp(-r) up to `rate`, taken term by term in exp's series.
        """
        z = expand(-np.log(rate), self.xi)
        with np.errstate(all="ignore"):
            integral = sum(
                (-rate) ** (k - 1) * rate / math.factorial(k - 1) * (z + 1 / k) / (k - self.xi)
                for k in range(1, 21)
            )
            return np.where(self.xi < 1, self.mu - self.sigma * integral / np.expm1(-rate), np.inf)


def predictive_level(draws: Tail, rate: Array, definition: str, ordered: Array) -> Array:
    """The levels at which the mean `frequency` over the draws is that of each `rate`.

    `ordered` holds `draws.level` of each rate, sorted, a row each.
    """
    target = np.log(frequency(rate, definition))
    size = ordered.shape[1]
    centre = ordered[:, size // 2]
    spread = ordered[:, 3 * size // 4] - ordered[:, size // 4]
    spread = np.where(spread > 0, spread, np.median(draws.sigma))

    # The search runs in asinh((y - centre)/spread): the draws can span many powers of ten.
    def gap(x: Array) -> tuple[Array, Array]:
        y = (centre + spread * np.sinh(x))[:, None]
        rates = draws.rate(y)
        frequencies = frequency(rates, definition)
        density = rates / (draws.sigma + draws.xi * (y - draws.mu))
        if definition == "annual":
            density *= 1 - frequencies
        total = frequencies.sum(axis=1)
        slope = np.fmax(density, 0).sum(axis=1) / total * spread * np.cosh(x)
        return target - np.log(total / size), slope

    lower, upper = np.clip(np.arcsinh((ordered[:, [0, -1]].T - centre) / spread), -700, 700)
    x = increasing_root(gap, np.zeros(rate.size), lower, upper, 1e-8)
    return centre + spread * np.sinh(x)
