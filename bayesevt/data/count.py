"""How often the threshold is exceeded."""

from dataclasses import dataclass

import numpy as np

from bayesevt.numerics.special import Array


@dataclass(frozen=True)
class Count:
    """`n` exceedances among `values` values, in `years` if the time scale is known.

    The rate is per year, or per value where there is no time scale. The count is binomial, with a
    Beta(1/2, 1/2) prior, or Poisson, with Jeffreys' prior, where the values may be the peaks alone.
    """

    n: int
    values: int
    years: float | None
    poisson: bool

    @property
    def exposure(self) -> float:
        return self.values if self.years is None else self.years

    @property
    def rate(self) -> float:
        return self.n / self.exposure

    @property
    def log_rate_variance(self) -> float:
        return 1 / self.n - (0 if self.poisson else 1 / self.values)

    def shortfall(self, b: Array) -> Array:
        """How far the count's log likelihood lies below its maximum at the rate `rate*exp(-b)`."""
        excess = self.n * np.expm1(-b)
        if self.poisson:
            return self.n * b + excess
        others = self.values - self.n
        with np.errstate(all="ignore"):
            rest = np.where(others > 0, others * np.log1p(-excess / others), 0.0)
        return np.where(excess <= others, self.n * b - rest, np.inf)

    def draw_rate(self, rng: np.random.Generator, size: int) -> Array:
        """Draws from the rate's posterior."""
        if self.poisson:
            return rng.standard_gamma(self.n + 0.5, size) / self.exposure
        p = rng.beta(self.n + 0.5, self.values - self.n + 0.5, size)
        return p * (self.values / self.exposure)

    def probability(self, rate: Array) -> Array:
        """For draws of the rate, draws of the chance that one value exceeds the threshold."""
        expected = rate * self.exposure
        if not self.poisson:
            return expected / self.values
        # A ratio of gammas is the beta. The fixed stream makes one posterior give one answer.
        rng = np.random.default_rng([self.n, self.values])
        return expected / (expected + rng.standard_gamma(self.values - self.n + 0.5, rate.shape))
