"""The generalised Pareto distribution: that of a point of the GEV's process above a threshold."""

from dataclasses import dataclass

import numpy as np

from bayesevt.families.distribution import Distribution, log_tails
from bayesevt.families.gev import GenExtreme
from bayesevt.numerics.special import Array, Real, log1mexp


class GenPareto(Distribution):
    """1 - F(y) = exp(-h(y)) from `mu` up, with the GEV's h."""

    @property
    def _process(self) -> GenExtreme:
        return GenExtreme(self.mu, self.sigma, self.xi)

    def logpdf(self, y: Real) -> Array:
        return np.where(y < self.mu, -np.inf, self._process.log_intensity(y))

    def logcdf(self, y: Real) -> Array:
        return log1mexp(-self.logsf(y))

    def logsf(self, y: Real) -> Array:
        return -np.maximum(self._process.h(y), 0.0)

    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        return self._process.h_inverse(-log_sf)


@dataclass(frozen=True)
class GenParetoTail(GenPareto):
    """A whole series clipped at the threshold `mu`: an atom of 1 - p_exceed there, a GPD above.

    `logpdf` at the threshold is the log of the atom's mass.
    """

    p_exceed: Real

    def __post_init__(self) -> None:
        super().__post_init__()
        log_tails(self.p_exceed)

    def logpdf(self, y: Real) -> Array:
        above, atom = log_tails(self.p_exceed)
        return np.where(y == self.mu, atom, above + super().logpdf(y))

    def logsf(self, y: Real) -> Array:
        return np.where(y < self.mu, 0.0, log_tails(self.p_exceed)[0] + super().logsf(y))

    def _quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        with np.errstate(invalid="ignore"):
            h = log_tails(self.p_exceed)[0] - log_sf
        return self._process.h_inverse(np.where(self.p_exceed == 0, 0.0, np.maximum(h, 0.0)))
