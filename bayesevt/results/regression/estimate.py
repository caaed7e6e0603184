"""The MLE of a model with covariates, historical floods or imprecise values."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.intervals.measures import PARAMETERS
from bayesevt.inference.nested import TESTS
from bayesevt.inference.regression.fitting import Regression, likelihood_ratio
from bayesevt.model.likelihood import Likelihood
from bayesevt.model.model import Model, Prediction
from bayesevt.model.prediction import cells_at
from bayesevt.numerics.special import Array
from bayesevt.results import change
from bayesevt.results.confidence import Request
from bayesevt.results.display import Page
from bayesevt.results.estimate import Estimate
from bayesevt.results.loo import difference
from bayesevt.results.periods import Periods, index_of
from bayesevt.results.regression import laws
from bayesevt.results.regression.confidence import Limits, bounded, exact_fit
from bayesevt.results.resampling import RESAMPLES


class RegressionEstimate(Estimate):
    """With covariates, each risk needs `at=`, and `params` are the coefficients in the covariates'
    own units. The intervals are "profile" and "wald"."""

    _fit: Any
    _confidence: Any
    _predictors: Model

    def __init__(self, fit: Regression) -> None:
        self._fit, self._data, self._predictors = fit, fit.data, fit.model
        rows, thresholds, _ = fit.model.fitted
        self._confidence = Limits(
            fit, Prediction(replace(rows, basis=rows.basis[:1]), thresholds[:1], None)
        )
        self._periods = Periods.of(fit.data)

    def _annual(self, cells: Prediction, terms: Likelihood, vectors: Array, b: Any) -> GenExtreme:
        return laws.annual(cells, terms, vectors, self._data.blocks_a_year * np.exp(-b))

    def _at(self, at: Any) -> Self:
        if not self._predictors.varies:
            return super()._at(at)
        view, cells = copy(self), cells_at(self._predictors, at)
        tail = self._annual(cells, self._predictors.likelihood, self._fit.vector[None], 0.0)
        view._confidence = Limits(self._fit, cells)
        view._periods = laws.periods_at(self._predictors, cells, tail)
        return view

    def _laws(self) -> Array:
        return laws.theta(
            self._predictors.fitted, self._predictors.likelihood, self._fit.vector[None]
        )

    @property
    def params(self) -> pd.Series:
        """The coefficients of each formula, and each parameter that has none."""
        shown = self._fit.coefficients
        params = pd.Series(shown.shown(self._fit.vector), shown.labels, name="estimate")
        if self._data.sign < 0:  # for `convert`
            params.attrs["minima"] = True
        return params

    @property
    def cov(self) -> pd.DataFrame:
        shown = self._fit.coefficients
        slopes = shown.jacobian(self._fit.vector)
        return pd.DataFrame(slopes @ self._fit.spread @ slopes.T, shown.labels, shown.labels)

    @property
    def se(self) -> pd.Series:
        se = pd.Series(np.sqrt(np.diag(self.cov)), self._fit.coefficients.labels, name="se")
        return se.mask(se.index.isin(self._fit.fixed), 0.0)

    def summary(
        self,
        *,
        interval: str | None = None,
        prob: float = 0.95,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """A row a coefficient: estimate, lower, upper and se. With `at`, the parameters there."""
        request, shown = Request(interval, prob, resamples, random_seed), self._fit.coefficients
        if at is None and (exact := exact_fit(self._fit, interval)):
            return Estimate(exact).summary(
                interval=interval, prob=prob, resamples=resamples, random_seed=random_seed
            )
        if at is not None:
            measures = [PARAMETERS[name] for name in self._data.names]
            return self._at(at)._confidence.table(
                measures, pd.Index(self._data.names), None, request
            )

        def coefficient(i: int, terms: Likelihood, vectors: Array, b: Array) -> Array:
            return shown.shown(vectors)[:, i]

        quantities = [partial(coefficient, i) for i in range(len(shown.labels))]
        table = bounded(self._fit, quantities, pd.Index(shown.labels), None, request)
        table["se"] = self.se
        return table

    def design_life_level(
        self,
        risk: Any,
        *,
        path: Any,
        years: float | None = None,
        interval: str | None = None,
        prob: float = 0.95,
    ) -> pd.DataFrame:
        """The level that is exceeded with probability `risk` while the covariates follow `path`.

        `path` is like `at=`. It goes by its own time, in its index or a column; without one, it has
        a row for each year, or for each equal part of `years`.
        """
        risks, cells, life, periods = laws.life(self._predictors, risk, path, years)

        def level(risk: float, terms: Likelihood, vectors: Array, b: Array) -> Array:
            return change.life_level(self._annual(cells, terms, vectors, b), life, -np.log1p(-risk))

        quantities, request = (
            [partial(level, risk) for risk in risks],
            Request(interval, prob, 0, 0),
        )
        table = bounded(self._fit, quantities, index_of(risks, "risk"), self._data.count, request)
        table.iloc[:] = periods.range.ends(table.to_numpy(), periods.sign)
        return laws.life_table(table, life, periods)

    def attribution(
        self,
        level: float,
        *,
        at: Any,
        reference: Any,
        interval: str | None = None,
        prob: float = 0.95,
    ) -> pd.DataFrame:
        """How much likelier, and how much more intense, an event is `at` some covariates.

        The rows are the chance that a year exceeds `level` there and under `reference`, their
        ratio, and the level less the one that is as rare under `reference`. The ratio, or an end of
        its interval, is infinite where the reference law cannot reach the level.
        """
        level, both = laws.pair(self._predictors, level, at, reference)
        held = self._periods.range

        def row(i: int, *point: Any) -> Array:
            factual, other = (self._annual(cells, *point) for cells in both)
            values = change.attribution(factual, other, level, held)[i, :, 0]
            with np.errstate(divide="ignore"):
                return np.log(values) if i < 3 else values

        def room(cells: Prediction, *point: Any) -> Array:
            """It falls through 0 where the level leaves the support."""
            tail = self._annual(cells, *point)
            return np.ravel(1 + tail.xi * (level - tail.mu) / tail.sigma)

        quantities, guides = [partial(row, i) for i in range(4)], [partial(room, c) for c in both]
        request = Request(interval, prob, 0, 0)
        table = bounded(self._fit, quantities, laws.ATTRIBUTES, self._data.count, request, guides)
        table.iloc[:3] = np.exp(table.iloc[:3])
        table.iloc[:2] = table.iloc[:2].clip(upper=1)
        if table.isna().any(axis=None):
            warn(
                [],
                "Part of the table is NaN: the level is out of the fit's reach, or the interval "
                "needs standard errors and a finite ratio. Prefer the posterior.",
            )
        self._periods.check_rarity(table["estimate"].to_numpy()[:1], level)
        table.iloc[3] = held.below(level).ends(table.to_numpy()[3], self._data.sign)
        return table

    def _statistics(self, nested: Estimate) -> tuple[dict[str, float], int]:
        if nested.method != "mle":
            raise EVTError("Tests compare two maxima of the likelihood. Make both fits with 'mle'.")
        if reason := difference(self, nested):  # type: ignore[arg-type]
            raise EVTError(f"The two fits are not of the same data: {reason}.")
        ours, theirs = self._data, nested._data
        times: Any = [one.count.exposure if one.count else one.coverage for one in (ours, theirs)]
        if ours.kind != theirs.kind or not np.array_equal(times[0], times[1]):
            raise EVTError("The two fits are not of the same model and the same time watched.")
        ratio, df = likelihood_ratio(self._fit, nested._fit)
        return {TESTS[0]: ratio}, df

    def goodness_of_fit(self, *, resamples: int = RESAMPLES, random_seed: Any = 0) -> pd.Series:
        """Not offered here: check `residuals()`, or the posterior's `predictive_check()`."""
        if exact := exact_fit(self._fit):
            return Estimate(exact).goodness_of_fit(resamples=resamples, random_seed=random_seed)
        raise EVTError(
            "The Anderson-Darling test is for exact values of one law. Check residuals(), or the "
            "posterior's predictive_check()."
        )

    def to_scipy(self) -> Any:
        """SciPy's frozen law, for a fit without covariates."""
        if self._predictors.varies:
            raise EVTError(
                "The law changes with the covariates. summary(at=) gives its parameters."
            )
        return super().to_scipy()

    def _page(self) -> Page:
        page = super()._page()
        return replace(page, facts={"Data": ""} | laws.facts(self._predictors) | page.facts)
