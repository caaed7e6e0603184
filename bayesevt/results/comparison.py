"""Every estimator that applies, and the posterior, in one table."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks, progress
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, Note, Topic, about, collected
from bayesevt.hints import Covariates
from bayesevt.inference.estimators.base import FitOptions
from bayesevt.inference.estimators.methods import offered
from bayesevt.inference.fitting import fit
from bayesevt.model.model import Model
from bayesevt.model.prediction import prediction_at, refuse_covariates
from bayesevt.results.estimate import Estimate
from bayesevt.results.periods import Periods
from bayesevt.results.posterior import Posterior
from bayesevt.results.request import Request
from bayesevt.results.resampling import FAILED, FEWEST_RESAMPLES


def _fill(
    row: dict[str, Any],
    result: Estimate | Posterior,
    data: Observations,
    of_level: dict[str, Any],
    **options: Any,
) -> None:
    """Fill in a row step by step, so that a failure leaves what came before it."""
    row["note"] = [note for note in result.notes if note not in data.notes]
    if isinstance(result, Estimate):
        row.update(result.params)
    summary = result.summary(**options)
    row["interval"] = summary.attrs.get("interval", "equal-tailed")
    if summary.attrs.get("failed"):
        row["note"].append(Note(FAILED.format(**summary.attrs) + ".", Topic.FAILED_RESAMPLES))
    for name in summary.index.drop(["rate", "threshold", "extremal_index"], errors="ignore"):
        ends = summary.loc[name, ["estimate", "lower", "upper"]]
        row.update(zip([name, f"{name}_lower", f"{name}_upper"], ends, strict=True))
    if of_level:
        level = result.return_level(**of_level, **options).iloc[0]
        row.update(return_level=level["estimate"], lower=level["lower"], upper=level["upper"])


def _row(
    make: Callable[[], Estimate | Posterior],
    data: Observations,
    of_level: dict[str, Any],
    **options: Any,
) -> dict[str, Any]:
    row: dict[str, Any] = {"interval": "", "status": "ok", "note": []}
    with collected() as warned:
        try:
            _fill(row, make(), data, of_level, **options)
        except (EVTError, ArithmeticError) as error:
            row.update(status="failed", note=[str(error), *row["note"]])
    if warned and row["status"] == "ok":
        row["status"] = "warning"
    outdone = about(row["note"], Topic.FAILED_RESAMPLES) * bool(
        about(warned, Topic.FAILED_RESAMPLES)
    )
    notes = [note for note in row["note"] if note not in [*warned, *outdone]]
    return row | {"note": " ".join(dict.fromkeys([*notes, *warned]))}


def _estimate(model: Model, method: str) -> Estimate:
    return Estimate(fit(model, FitOptions(method)))


def compare(
    model: Model,
    sample: Callable[[], Posterior],
    period: float,
    definition: str | None,
    request: Request,
    at: Covariates | None = None,
) -> pd.DataFrame:
    """`sample` gives the posterior. Without a time scale the return levels are left NaN."""
    data, prob = model.data, request.prob
    periods, of_level = Periods.of(data), dict[str, Any]()
    period = checks.number(period, "period=", above=0)
    # A bad option is the caller's error, and no estimator's failure.
    checks.number(prob, "prob=", 0, 1)
    checks.repeats(request.resamples, "resamples=", FEWEST_RESAMPLES)
    checks.generator(request.random_seed)
    if periods.unit is not None:
        of_level = {"periods": period, "definition": periods.definition(definition)}
        periods.rates(**of_level)
        of_level["at"] = at
    if not model.varies:
        refuse_covariates(at)
    elif of_level and prediction_at(model, at).labels is not None:
        raise EVTError("Methods are compared at one value of each covariate in at=.")
    methods = offered(model)
    options = {"prob": prob, "resamples": request.resamples, "random_seed": request.random_seed}
    with progress.bar(1 + len(methods), "posterior") as advance:
        rows = {"posterior": _row(sample, data, of_level, prob=prob)}
        for method in methods:
            advance(1, method)
            rows[method] = _row(partial(_estimate, model, method), data, of_level, **options)
    names = model.coefficients.labels
    ends = [f"{name}_{end}" for name in names for end in ("lower", "upper")]
    columns = [*names, "return_level", "lower", "upper", *ends, "interval", "status", "note"]
    table = pd.DataFrame(
        [[row.get(column, np.nan) for column in columns] for row in rows.values()],
        index=pd.Index([*rows], name="method"),
        columns=columns,
    )
    table.attrs.update(period=period, prob=prob, name=data.name, units=data.units)
    if not of_level:
        return table.rename_axis(columns="no time scale, so no levels")
    return periods.label(table, of_level["definition"])
