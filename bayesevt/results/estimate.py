"""The result of `model.fit`."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.classical.fitting import Fit
from bayesevt.classical.profile import Region
from bayesevt.core.risk import Tail
from bayesevt.core.special import Array
from bayesevt.errors import EVTError
from bayesevt.results.display import Displayed, Page
from bayesevt.results.periods import Periods, index_of


class Estimate(Displayed):
    """A point estimate, with its standard errors and return levels."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._data = fit, fit.data
        self._signs = np.array([fit.data.sign, 1, 1])[fit.data.likelihood.free]

    @property
    def method(self) -> str:
        return self._fit.method

    @property
    def params(self) -> pd.Series:
        """mu, sigma and xi; for the GPD, sigma and xi."""
        values = np.array(self._fit.theta)[self._data.likelihood.free]
        return pd.Series(self._signs * values, index=self._data.names, name="estimate")

    @property
    def cov(self) -> pd.DataFrame:
        """The asymptotic covariance. It is NaN where it does not exist, and `notes` says why."""
        values, names = self._fit.covariance * np.outer(self._signs, self._signs), self._data.names
        return pd.DataFrame(values, index=names, columns=names)

    @property
    def se(self) -> pd.Series:
        """The standard errors: 0 for a fixed parameter, NaN where they are withheld."""
        return pd.Series(np.sqrt(np.diag(self._fit.covariance)), index=self._data.names, name="se")

    @property
    def loglik(self) -> float:
        """The log likelihood at `params`."""
        fit, frame = self._fit, self._data.frame
        if fit.peak is None:
            return self._data.likelihood.loglik(*fit.theta)
        return fit.peak.height + frame.constant

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._fit.notes)

    def return_level(
        self,
        periods: Any,
        *,
        interval: str | None = None,
        prob: float = 0.95,
        definition: str | None = None,
    ) -> pd.DataFrame:
        """The levels with these return periods: estimate, lower and upper.

        `interval` is "profile", the MLE's default, or "wald". Both include the uncertainty of a
        GPD's rate. `definition` is "annual" or "recurrence", as for the posterior.
        """
        fit, data, scale = self._fit, self._data, Periods.of(self._data)
        definition = scale.definition(definition)
        periods, rates = scale.rates(periods, definition)
        z = NormalDist().inv_cdf(0.5 + checks.number(prob, "prob=", 0, 1) / 2)
        if interval is None:
            interval = "wald" if fit.peak is None else "profile"
        per_block = rates / data.blocks_a_year
        levels = Tail(*fit.theta).level(per_block)
        if checks.choice(interval, "interval=", ["profile", "wald"]) == "wald":
            ends = levels + np.outer([-z, z], self._level_se(per_block))
        elif fit.peak is None:
            raise EVTError("A profile interval needs the MLE. Use fit('mle'), or interval='wald'.")
        else:
            ends = Region(data, fit.peak, z**2 / 2, fit.xi_is_fixed).interval(rates)
        table = pd.DataFrame(
            data.sign * np.column_stack([levels, *ends[:: data.sign]]),
            index=index_of(periods, "period"),
            columns=["estimate", "lower", "upper"],
        )
        table.attrs.update(interval=interval, prob=prob)
        return scale.label(table, definition)

    def _level_se(self, rates: Array) -> Array:
        gradient = Tail(*self._fit.theta).level_gradient(rates)
        free = gradient[self._data.likelihood.free]
        variance = np.einsum("ip,ij,jp->p", free, self._fit.covariance, free)
        if self._data.kind == "GPD" and self._data.count:
            variance += gradient[3] ** 2 * self._data.count.log_rate_variance
        return np.sqrt(variance)

    def _page(self) -> Page:
        by = {"mle": "maximum likelihood", "pwm": "probability-weighted moments"}[self.method]
        facts = {"Data": self._data.description, "Log likelihood": f"{self.loglik:.3f}"}
        table = pd.concat([self.params, self.se], axis=1)
        return Page(f"{self._data.kind} fit by {by}", facts, {"Parameters": table}, self.notes)
