"""The GEV, the GPD and the GPD tail law. Parameters and arguments broadcast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesevt.core.special import Array, Real, expand, log1mexp, reduced
from bayesevt.errors import EVTError


@dataclass(frozen=True)
class Law(ABC):
    """What the laws share: each is a function of h(y) = log1p(xi*(y - mu)/sigma)/xi."""

    mu: Real
    sigma: Real
    xi: Real

    def __post_init__(self) -> None:
        if np.any(self.sigma <= 0):
            raise EVTError("sigma must be positive.")

    def h(self, y: Real) -> Array:
        return reduced((y - self.mu) / self.sigma, self.xi)

    def h_inverse(self, h: Real) -> Array:
        with np.errstate(over="ignore"):
            return self.mu + self.sigma * expand(h, self.xi)

    def log_intensity(self, y: Real) -> Array:
        """log(-d exp(-h)/dy). On the upper endpoint it is the limit; beyond either, -inf."""
        z = (y - self.mu) / self.sigma
        with np.errstate(all="ignore"):
            power = np.where(self.xi == -1, 0.0 * z, (1 + self.xi) * reduced(z, self.xi))
            outside = (self.xi * z < -1) | np.isinf(z)
        return np.where(outside, -np.inf, -np.log(self.sigma) - power)

    @abstractmethod
    def logpdf(self, y: Real) -> Array: ...

    @abstractmethod
    def logcdf(self, y: Real) -> Array: ...

    @abstractmethod
    def logsf(self, y: Real) -> Array: ...

    @abstractmethod
    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        """The quantile, given both ways so that each law can use the one that loses nothing."""

    def pdf(self, y: Real) -> Array:
        return np.exp(self.logpdf(y))

    def cdf(self, y: Real) -> Array:
        return np.exp(self.logcdf(y))

    def sf(self, y: Real) -> Array:
        return np.exp(self.logsf(y))

    def ppf(self, p: Real) -> Array:
        return self._quantile(*_logs(p))

    def isf(self, p: Real) -> Array:
        return self._quantile(*_logs(p)[::-1])

    def rvs(self, rng: np.random.Generator, size: int | tuple[int, ...] | None = None) -> Array:
        if size is None:
            size = np.broadcast(*vars(self).values()).shape
        exponential = rng.standard_exponential(size)
        return self._quantile(log1mexp(exponential), -exponential)


def _logs(p: Real) -> tuple[Array, Array]:
    if np.any((p < 0) | (p > 1)):
        raise EVTError("A probability must lie between 0 and 1.")
    with np.errstate(divide="ignore"):
        return np.log(p), np.log1p(-p)


class GEV(Law):
    """F(y) = exp(-exp(-h(y)))."""

    def logpdf(self, y: Real) -> Array:
        log_cdf = self.logcdf(y)
        with np.errstate(invalid="ignore"):
            return np.where(log_cdf == -np.inf, -np.inf, self.log_intensity(y) + log_cdf)

    def logcdf(self, y: Real) -> Array:
        with np.errstate(over="ignore"):
            return -np.exp(-self.h(y))

    def logsf(self, y: Real) -> Array:
        h = self.h(y)  # far out, exp(-h) underflows while the logarithm is still -h
        return np.where(h > 40, -h, log1mexp(-self.logcdf(y)))

    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.h_inverse(-np.log(-log_cdf))


class GPD(Law):
    """1 - F(y) = exp(-h(y)) from `mu` up."""

    def logpdf(self, y: Real) -> Array:
        return np.where(y < self.mu, -np.inf, self.log_intensity(y))

    def logcdf(self, y: Real) -> Array:
        return log1mexp(-self.logsf(y))

    def logsf(self, y: Real) -> Array:
        return -np.maximum(self.h(y), 0.0)

    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        return self.h_inverse(-log_sf)


@dataclass(frozen=True)
class GPDTail(GPD):
    """A whole series clipped at the threshold `mu`: an atom of 1 - p_exceed there, a GPD above.

    `logpdf` at the threshold is the log of the atom's mass.
    """

    p_exceed: Real

    def __post_init__(self) -> None:
        super().__post_init__()
        _logs(self.p_exceed)

    def logpdf(self, y: Real) -> Array:
        above, atom = _logs(self.p_exceed)
        return np.where(y == self.mu, atom, above + super().logpdf(y))

    def logsf(self, y: Real) -> Array:
        return np.where(y < self.mu, 0.0, _logs(self.p_exceed)[0] + super().logsf(y))

    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        with np.errstate(invalid="ignore"):
            h = _logs(self.p_exceed)[0] - log_sf
        return self.h_inverse(np.where(self.p_exceed == 0, 0.0, np.maximum(h, 0.0)))
