"""The result of `model.fit`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.estimators import robust
from bayesevt.inference.estimators.methods import METHODS
from bayesevt.inference.intervals.measures import PARAMETERS
from bayesevt.inference.nested import TESTS, statistics
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array
from bayesevt.results import convert, resampling
from bayesevt.results.confidence import Request
from bayesevt.results.display import Displayed, Page
from bayesevt.results.fitted import Fitted
from bayesevt.results.periods import labels
from bayesevt.results.risks import Risks


def labelled(data: Observations, values: Array, name: str | None = None) -> Any:
    """A vector or a matrix over the model's parameters, in the user's orientation."""
    signs = np.array([data.sign, 1, 1])[data.likelihood.free]
    if values.ndim == 1:
        return pd.Series(signs * values, labels(*data.names).view(), name=name)
    return pd.DataFrame(values * np.outer(signs, signs), index=data.names, columns=data.names)


class Estimate(Risks, Displayed):
    """A point estimate, with its standard errors, intervals and tests."""

    _predictors: Model | None = None

    @property
    def method(self) -> str:
        """The name that was given to `fit`."""
        return self._fit.method

    @property
    def params(self) -> pd.Series:
        """mu, sigma and xi; for the GPD, sigma and xi."""
        values = np.array(self._fit.theta)[self._data.likelihood.free]
        params = labelled(self._data, values, "estimate")
        if self._data.sign < 0:  # for `convert`
            params.attrs["minima"] = True
        return params

    @property
    def cov(self) -> pd.DataFrame:
        """The asymptotic covariance. It is NaN where it does not exist, and `notes` says why."""
        return labelled(self._data, self._fit.covariance)

    @property
    def se(self) -> pd.Series:
        """The standard errors: 0 for a fixed parameter, NaN where they are withheld."""
        values = np.where(self._fit.free, np.sqrt(np.diag(self._fit.covariance)), 0.0)
        return pd.Series(values, labels(*self._data.names).view(), name="se")

    @property
    def loglik(self) -> float:
        """The log likelihood at `params`."""
        return self._fit.loglik

    @property
    def aic(self) -> float:
        """2k - 2 loglik, for k estimated parameters. A GPD's rate is in neither term."""
        return 2 * self._fit.size - 2 * self.loglik

    @property
    def bic(self) -> float:
        """k log(n) - 2 loglik, for the model's n extremes."""
        return self._fit.size * float(np.log(self._data.n)) - 2 * self.loglik

    @property
    def weights(self) -> pd.Series | None:
        """For "obre", each exceedance's weight, indexed by its value and in order of time."""
        fit, data = self._fit, self._data
        if fit.method != "obre":
            return None
        index = pd.Index(data.sign * data.values, name="value")
        return pd.Series(robust.weights(data, fit.theta, **fit.options), index, name="weight")

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._fit.notes)

    @property
    def covariates(self) -> pd.DataFrame | None:
        """The covariates of each block or peak; None if the model has none."""
        return self._predictors and self._predictors.covariates

    @cached_property
    def _fitted(self) -> Fitted:  # TRANSITIONAL
        fit: Any = self._fit
        if self._predictors is not None:
            return Fitted(self._predictors, fit.vector[None])
        mu, sigma, xi = fit.theta
        return Fitted(
            Model(fit.data), np.array([[mu * (fit.data.kind != "GPD"), np.log(sigma), xi]])
        )

    def _laws(self) -> Array:
        return np.reshape(self._fit.theta, (3, 1, 1))

    def residuals(self) -> pd.Series | pd.DataFrame:
        """The extremes on a standard scale: Gumbel for blocks, and exponential for peaks.

        A value that is censored or known only within bounds has none (NaN).
        """
        return self._fitted.residuals()

    def summary(
        self,
        *,
        interval: str | None = None,
        prob: float = 0.95,
        resamples: int = resampling.RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """A row a parameter: estimate, lower, upper and se. See `return_level` for the options."""
        self._at(at)
        names = [name for name in self._data.names if name not in self._fit.fixed]
        request = Request(interval, prob, resamples, random_seed)
        found = self._confidence.table(
            [PARAMETERS[n] for n in names], pd.Index(names), None, request
        )
        table = pd.DataFrame(dict.fromkeys(found.columns, self.params))
        table.loc[names] = found
        table["se"], table.attrs = self.se, found.attrs
        return table

    def test(self, nested: "Estimate") -> pd.DataFrame:
        """The likelihood-ratio, score and Wald tests of what `nested` fixes beyond this fit.

        Both are MLEs of the same data: `model.fit().test(model.fit(fixed={"xi": 0}))`. With
        covariates, `nested` may leave out terms, and the test is the likelihood ratio alone.
        """
        from scipy.special import chdtrc

        if not isinstance(nested, Estimate):
            raise EVTError(
                "test() takes a nested fit, such as model.fit(fixed={'xi': 0}), "
                f"not a {type(nested).__name__}."
            )
        values, df = self._statistics(nested)
        table = pd.Series(values, name="statistic").rename_axis("test").to_frame()
        return table.assign(df=df, p_value=chdtrc(df, table["statistic"]))

    def _statistics(self, nested: "Estimate") -> tuple[dict[str, float], int]:
        if nested._predictors is not None:
            raise EVTError(
                "The fits are not nested: the one passed to test() has covariates or imprecise "
                "data, and this one has none. Call test() on the larger fit."
            )
        values, df = statistics(self._fit, nested._fit)
        return dict(zip(TESTS, values, strict=True)), df

    def goodness_of_fit(
        self, *, resamples: int = resampling.RESAMPLES, random_seed: Any = 0
    ) -> pd.Series:
        """The Anderson-Darling statistic, and its p-value from resamples fitted the same way."""
        found = resampling.goodness_of_fit(self._fit, resamples, random_seed)
        return pd.Series(found, name="anderson-darling")

    def to_scipy(self) -> Any:
        """SciPy's frozen law of one block's most extreme value; for the GPD, of one exceedance.

        It knows no floor.
        """
        data = self._data
        threshold = data.sign * self._fit.theta[0] if data.kind == "GPD" else None
        return convert.to_scipy(self.params, threshold=threshold, minima=data.sign < 0)

    def _page(self) -> Page:
        by = "maximum likelihood" if self.method == "mle" else METHODS[self.method].title
        facts = {"Data": self._data.description, "Log likelihood": f"{self.loglik:.3f}"}
        table = pd.concat([self.params, self.se], axis=1)
        return Page(f"{self._data.kind} fit by {by}", facts, {"Parameters": table}, self.notes)
