"""One series by the code of `GEVModel` and `GPDModel`, for those that a batch is not sure of."""

from typing import Any

import numpy as np

from bayesevt.bayes.prior import XI_RANGE
from bayesevt.classical.mle import XI_CAP
from bayesevt.core.count import Count
from bayesevt.errors import collected
from bayesevt.many.engines.batch import Answers, Batch, Question
from bayesevt.many.status import Doubt
from bayesevt.models.base import Model
from bayesevt.records.extremes import Extremes

#: Words of the single fit's warnings, and the doubts that they stand for.
_DOUBTS = {
    "tied": Doubt.TIES,
    "partly observed": Doubt.GAPS,
    "boundary xi": Doubt.SHAPE,
    f"stopped at xi = {XI_CAP:g}": Doubt.SHAPE,
    f"limit xi = {XI_RANGE[1]:g}": Doubt.SHAPE,
    "from xi = 1/2": Doubt.SHAPE,
    "support leaves out": Doubt.SUPPORT,
    "past the threshold": Doubt.THRESHOLD,
}


def extremes(batch: Batch, sign: int) -> Extremes:
    """Of a batch that holds one series."""
    values, n, blocks = batch.values[0], int(batch.n[0]), float(batch.blocks[0])
    if batch.threshold is None:
        coverage = np.ones(n) if batch.coverage is None else batch.coverage[0]
        return Extremes("GEV", values[:, None], sign, "years", "", (), coverage, scaling=blocks)
    others = 0 if batch.others is None else int(batch.others[0])
    count, threshold = Count(n, n + others, n / blocks, batch.others is None), batch.threshold[0]
    return Extremes("GPD", values, sign, "years", "", (), threshold=float(threshold), count=count)


def _tables(data: Extremes, question: Question, periods: Any) -> tuple[Any, Any, Any]:
    """The parameters, their errors and the levels, as the user sees them."""
    options: dict[str, Any] = {"prob": question.prob, "definition": question.definition}
    result: Any
    if question.method == "bayes":
        result = Model(data).sample(
            draws=question.draws, prior=question.prior, random_seed=question.seed
        )
        summary = result.summary()
        parameters, errors = summary["estimate"], summary["sd"]
    else:
        result = Model(data).fit(question.method)
        parameters, errors = result.params, result.se
        options["interval"] = question.interval
    return parameters, errors, result.return_level(periods, **options) if periods.size else None


def fit(batch: Batch, question: Question) -> Answers:
    answers, data = Answers.empty(1, question.rates.size), extremes(batch, question.sign)
    asked = (question.rates <= batch.blocks[0]) | (batch.threshold is None)
    with collected() as warned:
        try:
            parameters, errors, table = _tables(data, question, question.periods[asked])
        except Exception:  # whatever one series does, the others go on
            return answers
    mu = data.threshold if data.threshold is not None else question.sign * parameters["mu"]
    answers.parameters[:, 0] = mu, parameters["sigma"], parameters["xi"]
    answers.errors[:, 0] = errors.get("mu", 0.0), errors["sigma"], errors["xi"]
    if table is not None:
        ends = ["lower", "upper"][:: question.sign]
        table = table.reindex(columns=["estimate", *ends, "predictive"])
        answers.levels[:, asked, 0] = question.sign * table.to_numpy().T
    for text in warned:
        answers.doubts[0] |= next((_DOUBTS[key] for key in _DOUBTS if key in text), Doubt.OTHER)
    if question.method != "bayes" and errors.isna().any():
        answers.doubts[0] |= Doubt.SHAPE
    answers.sure[0] = np.isfinite(answers.parameters).all()
    return answers
