"""What every distribution answers. Parameters and arguments broadcast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array, Real, log1mexp


def log_tails(p: Real) -> tuple[Array, Array]:
    """log(p) and log(1 - p)."""
    if np.any((p < 0) | (p > 1)):
        raise EVTError("A probability must lie between 0 and 1.")
    with np.errstate(divide="ignore"):
        return np.log(p), np.log1p(-p)


@dataclass(frozen=True)
class Distribution(ABC):
    mu: Real
    sigma: Real
    xi: Real

    def __post_init__(self) -> None:
        if np.any(self.sigma <= 0):
            raise EVTError("sigma must be positive.")

    @abstractmethod
    def logpdf(self, y: Real) -> Array: ...

    @abstractmethod
    def logcdf(self, y: Real) -> Array: ...

    @abstractmethod
    def logsf(self, y: Real) -> Array: ...

    @abstractmethod
    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        """The quantile, given both ways so that the one that loses nothing can be used."""

    def pdf(self, y: Real) -> Array:
        return np.exp(self.logpdf(y))

    def cdf(self, y: Real) -> Array:
        return np.exp(self.logcdf(y))

    def sf(self, y: Real) -> Array:
        return np.exp(self.logsf(y))

    def ppf(self, p: Real) -> Array:
        return self._quantile(*log_tails(p))

    def isf(self, p: Real) -> Array:
        return self._quantile(*log_tails(p)[::-1])

    def rvs(self, rng: np.random.Generator, size: int | tuple[int, ...] | None = None) -> Array:
        if size is None:
            size = np.broadcast(*vars(self).values()).shape
        exponential = rng.standard_exponential(size)
        return self._quantile(log1mexp(exponential), -exponential)
