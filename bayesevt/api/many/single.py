"""The engine that fits a batch series by series, as the single models do. It takes any model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.api.base import ExtremeValueModel
from bayesevt.data.batch import Batch
from bayesevt.data.rounding import with_resolution
from bayesevt.errors import Doubt, EVTError, collected
from bayesevt.inference.batch.engine import BatchOptions, BatchResults, batch_engine
from bayesevt.inference.estimators.base import FitOptions
from bayesevt.inference.estimators.methods import ESTIMATORS
from bayesevt.model.model import Model

_NAMES = ["mu", "sigma", "xi"]


def _tables(
    model: ExtremeValueModel, options: BatchOptions
) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
    """The parameters, their errors and the levels, as the user sees them."""
    request: dict[str, Any] = {"prob": options.prob, "definition": options.definition}
    if options.method == "bayes":
        posterior = model.sample(draws=options.draws, prior=options.prior, random_seed=options.seed)
        summary = posterior.summary()
        parameters, errors, levels = summary["estimate"], summary["sd"], posterior.return_level
    else:
        fit = model.fit(options.method)
        parameters, errors = fit.params, fit.se
        levels, request["interval"] = fit.return_level, options.interval
    table = levels(options.periods, **request) if options.periods.size else pd.DataFrame()
    return parameters, errors, table


def _fit_one(like: Model, options: BatchOptions, batch: Batch) -> BatchResults:
    results, sign = BatchResults.empty(1, options.rates.size), like.data.sign
    asked = (options.rates <= batch.rate[0]) | (batch.threshold is None)
    with collected() as warned:
        try:
            data = with_resolution(batch.observations(0, sign), like.data.resolution)
            model = ExtremeValueModel(data, family=like.family)
            parameters, errors, table = _tables(
                model, replace(options, periods=options.periods[asked])
            )
        except (EVTError, np.linalg.LinAlgError):  # any other error is a fault of the program
            return results
    mu = sign * parameters["mu"] if "mu" in parameters else data.lo
    results.parameters[:, 0] = mu, parameters["sigma"], parameters.get("xi", 0.0)
    results.errors[:, 0], results.lo[0] = [errors.get(name, 0.0) for name in _NAMES], data.lo
    table = table.reindex(columns=["estimate", *["lower", "upper"][::sign], "predictive"])
    results.levels[:, asked, 0] = sign * table.to_numpy().T
    for note in warned:
        results.doubts[0] |= note.doubt
    if options.method != "bayes" and errors.isna().any():
        results.doubts[0] |= Doubt.SHAPE
    results.sure[0] = np.isfinite(results.parameters).all()
    return results


def _fit(like: Model, options: BatchOptions, batch: Batch) -> BatchResults:
    results = BatchResults.empty(batch.n.size, options.rates.size)
    for row in np.arange(batch.n.size)[:, None]:
        results.put(row, _fit_one(like, options, batch.take(row)))
    return results


def _refusal(like: Model, options: BatchOptions) -> str | None:
    """Every model has a posterior. An estimator says for itself."""
    if options.method == "bayes":
        return None
    return ESTIMATORS[options.method][-1].refusal(like, FitOptions(options.method))


ENGINE = batch_engine(_refusal, _fit)
