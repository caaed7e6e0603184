"""A prior from beliefs about return levels (Coles and Tawn 1996)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior, Setting, distribution_text
from bayesevt.model.risk import rate_of_period
from bayesevt.numerics.special import Array


def gamma_from_quantiles(median: float, upper: float) -> Any:
    """The gamma distribution with this median and 90% quantile."""
    from scipy import optimize, special, stats

    def gap(log_shape: float) -> float:
        low, high = special.gammaincinv(np.exp(log_shape), [0.5, 0.9])
        return float(np.log(high / low) - np.log(upper / median))

    if not 0 < median < upper or gap(-4) * gap(30) >= 0:
        raise EVTError(
            f"No gamma distribution has median {median:g} and 90% quantile {upper:g}: it needs "
            "0 < median < quantile. For a level that can be negative, give a SciPy distribution."
        )
    shape = float(np.exp(optimize.brentq(gap, -4, 30, xtol=1e-13)))
    return stats.gamma(shape, scale=median / float(special.gammaincinv(shape, 0.5)))


@dataclass(frozen=True, repr=False)
class Expert(Prior):
    """Independent distributions for the first level and for each step on to the next.

    One belief stands in for the prior of mu, two for those of mu and sigma, three for all.
    """

    name = "expert"
    covers_rate = True
    _of_the_gev = "turns beliefs into parameters by the quantiles of the GEV"
    periods: tuple[float, ...]
    beliefs: tuple[Any, ...]

    @property
    def laws(self) -> tuple[Any, ...]:
        """`beliefs`, by the name that was released."""
        return self.beliefs

    @property
    def reduced_levels(self) -> Array:
        """h at each of the levels."""
        return -np.log(rate_of_period(np.array(self.periods), "annual"))

    def log_xi(self, xi: Any, setting: Setting, xp: Any) -> Any:
        return 0.0 * xi if len(self.beliefs) == 3 else super().log_xi(xi, setting, xp)

    def tilted(self, kind: str) -> bool:
        return True

    def log_tilt(self, mu: Any, sigma: Any, xi: Any, setting: Setting, xp: Any) -> Any:
        h = self.reduced_levels
        z = [xp.expand(value, xi) for value in h]
        steps = [z[i] - z[i - 1] for i in range(1, len(z))]
        total = xp.logpdf(self.beliefs[0], setting.sign * (mu + sigma * z[0]))
        for distribution, step in zip(self.beliefs[1:], steps, strict=True):
            total = total + xp.logpdf(distribution, sigma * step)
        # What follows is sigma times the Jacobian of the levels in the parameters they replace.
        if len(steps) == 1:
            return total + xp.log(sigma * steps[0])
        if len(steps) == 2:
            by_xi = [value**2 * xp.expm1_ratio_slope(xi * value) for value in h]
            area = steps[0] * (by_xi[2] - by_xi[1]) - steps[1] * (by_xi[1] - by_xi[0])
            return total + 2 * xp.log(sigma) + xp.log(area)
        return total

    def check(self, data: Model) -> None:
        super().check(data)
        if data.data.kind == "GPD" and data.varies:
            raise EVTError(
                "This prior is for annual levels, which a GPD with covariates has no parameters "
                "for. Use NHPPModel."
            )
        if data.data.unit is None:
            raise EVTError(
                "Beliefs about return levels need the rate of exceedances. "
                "Give the model a dated series, per_year= or years=."
            )
        if data.data.scaling != 1:
            raise EVTError(
                "Beliefs about return levels are about the annual maximum, and this model's "
                "parameters are not. Use blocks of a year, or decluster with run=."
            )

    def _of_scale(self, kind: str | None) -> str:
        first, *rest = zip(self.periods, map(distribution_text, self.beliefs), strict=True)
        parts = ["the {:g}-year level ~ {}".format(*first)]
        parts += ["the step on to the {:g}-year level ~ {}".format(*step) for step in rest]
        return "; ".join(parts if rest else [*parts, "flat in log sigma"])

    def _of_xi(self, kind: str | None) -> str:
        return "xi as they imply," if len(self.beliefs) == 3 else super()._of_xi(kind)
