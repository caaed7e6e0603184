"""A family of distributions for block maxima.

All that the package needs of one follows from the Gumbel reduced variate h(y) = -log(-log F(y)).
The maximum is the highest point of a Poisson process that expects exp(-h(y)) points above y, with
the intensity f(y)/F(y). That reading gives partly observed blocks, censoring and other block
lengths the same formulas in every family.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from bayesevt.families.distribution import Distribution
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.quadrature import widening_rule
from bayesevt.numerics.special import Array, Real, log1mexp

#: Steps in z and in xi, for central differences.
_STENCIL = np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])[..., None]
#: Below this h there is no probability that counts, and no mean needs more than this range of h.
_LOWEST, _REACH = -4.0, 250.0


@dataclass(frozen=True)
class Family(Distribution):
    """A subclass is a family, and an instance is one of its distributions.

    A subclass writes the three `standard_` functions, for z = (y - mu)/sigma. Its support is where
    1 + xi*z > 0, and it is asked about no other z. The first two take their functions from `xp`,
    which is `NUMPY` or its counterpart for PyTensor. The rest may be overridden by closed forms.
    """

    #: In a sentence or a heading.
    title: ClassVar[str]
    #: Without a shape, xi is 0 and is no parameter.
    has_shape: ClassVar[bool] = True
    #: The xi from which the mean is infinite.
    infinite_mean_from: ClassVar[float] = np.inf
    #: The xi between which the MLE is asymptotically normal. It is not where the density at a
    #: distance t from an endpoint is of the order of t or more (Smith 1985).
    regular_xi: ClassVar[tuple[float, float]] = (-0.5, np.inf)

    #: The distribution is that of the maximum of exp(log_blocks) blocks.
    log_blocks: Real = 0.0

    @staticmethod
    def standard_logpdf(z: Any, xi: Any, xp: Any) -> Any:
        raise NotImplementedError

    @staticmethod
    def standard_logcdf(z: Any, xi: Any, xp: Any) -> Any:
        """The result must keep its digits near 0: the upper tail's probabilities come from it."""
        raise NotImplementedError

    @staticmethod
    def standard_quantile(log_cdf: Array, xi: Real) -> Array:
        raise NotImplementedError

    @classmethod
    def reduced(cls, z: Any, xi: Any, xp: Any) -> tuple[Any, Any]:
        """h, and the log intensity."""
        log_cdf = cls.standard_logcdf(z, xi, xp)
        return -xp.log(xp.maximum(-log_cdf, 1e-300)), cls.standard_logpdf(z, xi, xp) - log_cdf

    @classmethod
    def partials(cls, z: Array, xi: Real) -> tuple[Array, Array]:
        """For each of `reduced`'s two, six rows: itself, and by z, xi, z z, z xi and xi xi."""
        room = 1 + xi * z
        dz = 2e-4 * room / np.maximum(np.abs(xi), room / (1 + 0.1 * np.abs(z)))
        dx = 2e-4 * room / np.maximum(np.abs(z), room)
        both = cls.reduced(z + dz * _STENCIL[0], xi + dx * _STENCIL[1] * cls.has_shape, NUMPY)

        def rows(f: Array) -> Array:
            first, second = (f[1::2] - f[2::2]) / 2, f[1::2] + f[2::2] - 2 * f[0]
            cross = (second[2] - second[0] - second[1]) / (2 * dz * dx)
            return np.array(
                [f[0], first[0] / dz, first[1] / dx, second[0] / dz**2, cross, second[1] / dx**2]
            )

        return rows(both[0]), rows(both[1])

    def to_scipy(self, mirrored: bool) -> Any:
        """SciPy's frozen distribution of y, or of -y; None if the family names none."""
        return None

    def mapped(self, function: Callable[[Array], Array]) -> Self:
        """With `function` applied to each parameter, after they are broadcast together."""
        return type(self)(*map(function, np.broadcast_arrays(*vars(self).values())))

    def over(self, blocks: Real) -> Self:
        """The distribution of the maximum of so many blocks."""
        return replace(self, log_blocks=self.log_blocks + np.log(blocks))

    @np.errstate(all="ignore")
    def _reduced(self, y: Real) -> tuple[Array, Array]:
        z = (y - self.mu) / self.sigma
        outside = (self.xi * z <= -1) | np.isinf(z)
        h, log_intensity = self.reduced(np.where(outside, 0.0, z), self.xi, NUMPY)
        return np.where(outside, z * np.inf, h), np.where(outside, -np.inf, log_intensity)

    def h(self, y: Real) -> Array:
        return self._reduced(y)[0] - self.log_blocks

    @np.errstate(all="ignore")
    def h_inverse(self, h: Real) -> Array:
        """The level at which the reduced variate is h."""
        log_cdf = -np.exp(-h - self.log_blocks)
        return self.mu + self.sigma * self.standard_quantile(log_cdf, self.xi)

    def log_intensity(self, y: Real) -> Array:
        return self._reduced(y)[1] - np.log(self.sigma) + self.log_blocks

    def intensity(self, y: Real, rate: Array) -> Array:
        """Minus the slope of `rate`, whose value at y is known. Outside the support, 0."""
        return np.nan_to_num(np.exp(self.log_intensity(y)))

    def logpdf(self, y: Real) -> Array:
        log_cdf = self.logcdf(y)
        with np.errstate(invalid="ignore"):
            return np.where(log_cdf == -np.inf, -np.inf, self.log_intensity(y) + log_cdf)

    def logcdf(self, y: Real) -> Array:
        return -self.rate(y)

    def logsf(self, y: Real) -> Array:
        h = self.h(y)  # far out, exp(-h) underflows while the logarithm is still -h
        return np.where(h > 40, -h, log1mexp(self.rate(y)))

    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.level(-log_cdf)

    def rate(self, y: Real) -> Array:
        """The expected number of points above y."""
        with np.errstate(over="ignore"):
            return np.exp(-self.h(y))

    def level(self, rate: Real) -> Array:
        return self.h_inverse(-np.log(rate))

    @np.errstate(all="ignore")
    def endpoint(self) -> Array:
        """The upper one."""
        return np.where(np.less(self.xi, 0), self.mu - np.divide(self.sigma, self.xi), np.inf)

    def mean(self, cap: Real | None = None) -> Array:
        """Of the block maximum, or of the lesser of it and `cap`."""
        mean = self.mean_of_maxima_above(np.exp(-_LOWEST), cap)
        return mean if cap is None else np.minimum(mean, cap)

    @np.errstate(all="ignore")
    def mean_of_maxima_above(self, rate: Real, cap: Real | None = None) -> Array:
        """The mean of the block maxima above `level(rate)`.

        A `cap` limits each, but not to less than that level.
        """
        level, low = self.level(rate), -np.log(rate)
        reach = _REACH if cap is None else np.clip(self.h(cap) - low, 0, _REACH)
        excess = (self.h_inverse(low + reach) - level) * -np.expm1(-np.exp(-low - reach))
        for x, weight in zip(*widening_rule(24), strict=True):
            h = low + reach * x
            excess = excess + (self.h_inverse(h) - level) * reach * weight * np.exp(-h - np.exp(-h))
        is_infinite = cap is None and self.xi >= self.infinite_mean_from
        return np.where(is_infinite, np.inf, level - excess / np.expm1(-rate))


def in_parameters(z: Array, partials: Array) -> tuple[Array, Array]:
    """From six rows of `Family.partials`, the gradient and Hessian in (mu/sigma, log sigma, xi)."""
    _, by_z, by_xi, zz, z_xi, xi_xi = partials
    mu_sigma, mu_xi = z * zz + by_z, -z_xi
    sigma_xi = z * mu_xi
    hessian = [[zz, mu_sigma, mu_xi], [mu_sigma, z * mu_sigma, sigma_xi], [mu_xi, sigma_xi, xi_xi]]
    return np.array([-by_z, -z * by_z, by_xi]), np.array(hessian)
