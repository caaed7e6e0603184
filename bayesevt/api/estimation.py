"""A model's classical methods."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.api import regression
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference import fitting, information
from bayesevt.inference.information import Theta
from bayesevt.model.model import Model
from bayesevt.results.comparison import compare, estimate
from bayesevt.results.estimate import Estimate, labelled
from bayesevt.results.resampling import RESAMPLES


class Estimation:
    _data: Observations
    _predictors: Model | None
    sample: Callable[..., Any]

    def fit(
        self,
        method: str = "mle",
        *,
        fixed: Mapping[str, float] | None = None,
        bound: float | None = None,
    ) -> Estimate:
        """A point estimate.

        Every model has "mle", for which `fixed` holds any of the parameters: `{"xi": 0}` gives the
        Gumbel, or the exponential. The GEV and the GPD have "pwm", "mps", "mle-bias-corrected" and
        "firth". The GEV has "gumbel-paper" and "weibull-paper". The GPD has "zhang-stephens",
        "zhang", "mom", "pickands", "least-squares" and "obre", whose `bound` (4) limits the
        influence of one value. With covariates or imprecise data there is "mle" alone.
        """
        return estimate(self._data, self._predictors, method, fixed, bound)

    def _theta(self, params: Any) -> Theta:
        data = self._data
        given = fitting.parameters(data, params, "params")
        if missing := [name for name in data.names if name not in given]:
            raise EVTError(f"params must have {', '.join(data.names)}, and lacks {missing[0]}.")
        return given.get("mu", data.lo), given["sigma"], given["xi"]

    def _inside(self, params: Any) -> Theta:
        mu, sigma, xi = self._theta(params)
        ends = np.array([self._data.lo, self._data.hi])
        if (xi * ((ends - mu) / sigma) <= -1).any():
            raise EVTError(
                "These parameters put a value on or beyond an end of the support, where the log "
                "likelihood has no derivatives."
            )
        return mu, sigma, xi

    def loglik(self, params: Any) -> float:
        """The log likelihood at a mapping or Series of parameters; -inf outside the support."""
        if self._predictors is not None:
            return regression.loglik(self._predictors, params)
        return self._data.likelihood.loglik(*self._theta(params))

    def score(self, params: Any) -> pd.Series:
        """The gradient of `loglik`."""
        if self._predictors is not None:
            return regression.slopes(self._predictors, params)[0]
        return labelled(self._data, self._data.likelihood.score(*self._inside(params)), "score")

    def information(self, params: Any, *, expected: bool = False) -> pd.DataFrame:
        """Minus the Hessian of `loglik`, or its expectation over records like this one."""
        data = self._data
        if self._predictors is not None:
            if checks.flag(expected, "expected="):
                raise EVTError("With covariates or imprecise data the information is the observed.")
            return regression.slopes(self._predictors, params)[1]
        if not checks.flag(expected, "expected="):
            return labelled(data, data.likelihood.information(*self._inside(params)))
        mu, sigma, xi = self._theta(params)
        if xi <= -0.5:
            raise EVTError("The expected information is infinite for xi <= -1/2.")
        matrix = information.expected(data, (mu, sigma, xi))
        if not np.isfinite(matrix).all():
            raise EVTError(
                "These parameters put the threshold or the censoring level outside the support, or "
                "are too extreme for the expected information to be computed."
            )
        return labelled(data, matrix)

    def compare_methods(
        self,
        period: float = 100,
        *,
        prob: float = 0.95,
        definition: str | None = None,
        prior: Any = None,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """A row for the posterior, and one for each estimator of this model.

        The columns are the parameters, `return_level` with `lower` and `upper`, the parameters' own
        intervals, the kind of `interval`, `status` ("ok", "warning" or "failed") and `note`, which
        holds the warnings or the reason for a failure.
        """

        def sample() -> Any:
            return self.sample(prior=prior, random_seed=random_seed)

        return compare(
            self._data,
            self._predictors,
            sample,
            period,
            prob,
            definition,
            resamples,
            random_seed,
            at,
        )
