"""A model's likelihood, in the user's coefficients, where it has covariates or imprecise data."""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.model.coefficients import Coefficients
from bayesevt.model.derivatives import derivatives
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array


def _vector(shown: Coefficients, params: Any) -> Array:
    if not hasattr(params, "keys") or set(params.keys()) != set(shown.labels):
        raise EVTError(f"params must map {', '.join(shown.labels)} to numbers, and nothing else.")
    values = [
        checks.number(params[label], f"{label} in params", 0 if label == "sigma" else -np.inf)
        for label in shown.labels
    ]
    return shown.vector(np.array(values))


def loglik(predictors: Model, params: Any) -> float:
    return float(predictors.likelihood.loglik(_vector(predictors.coefficients, params)[None])[0])


def slopes(predictors: Model, params: Any) -> tuple[pd.Series, pd.DataFrame]:
    """The score and the observed information."""
    shown = predictors.coefficients
    vector, fitted = _vector(shown, params), shown.fitted
    if predictors.likelihood.loglik(vector[None])[0] == -np.inf:
        raise EVTError("These parameters put a value outside the support.")
    gradient, hessian = derivatives(predictors.likelihood, vector)
    hessian[1, 1] -= gradient[1] * shown.is_sigma.any()  # sigma itself, and not its log
    inverse = np.linalg.inv(shown.jacobian(vector)[:, fitted])
    information = -inverse.T @ hessian[np.ix_(fitted, fitted)] @ inverse
    score = pd.Series(gradient[fitted] @ inverse, shown.labels, name="score")
    return score, pd.DataFrame(information, shown.labels, shown.labels)
