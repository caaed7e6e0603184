"""One series by the code of `GEVModel` and `GPDModel`, for those that a batch is not sure of."""

from typing import Any

import numpy as np

from bayesevt.api.base import ExtremeValueModel
from bayesevt.data.batch import Batch
from bayesevt.data.observations import Observations
from bayesevt.errors import Doubt, EVTError, collected
from bayesevt.inference.batch.batch import Answers, Question


def _tables(data: Observations, question: Question, periods: Any) -> tuple[Any, Any, Any]:
    """The parameters, their errors and the levels, as the user sees them."""
    options: dict[str, Any] = {"prob": question.prob, "definition": question.definition}
    result: Any
    if question.method == "bayes":
        result = ExtremeValueModel(data).sample(
            draws=question.draws, prior=question.prior, random_seed=question.seed
        )
        summary = result.summary()
        parameters, errors = summary["estimate"], summary["sd"]
    else:
        result = ExtremeValueModel(data).fit(question.method)
        parameters, errors = result.params, result.se
        options["interval"] = question.interval
    return parameters, errors, result.return_level(periods, **options) if periods.size else None


def fit(batch: Batch, question: Question) -> Answers:
    answers = Answers.empty(1, question.rates.size)
    asked = (question.rates <= batch.blocks[0]) | (batch.threshold is None)
    with collected() as warned:
        try:
            data = batch.observations(0, question.sign)
            parameters, errors, table = _tables(data, question, question.periods[asked])
        except (EVTError, np.linalg.LinAlgError):  # any other error is a fault of the program
            return answers
    mu = data.threshold if data.threshold is not None else question.sign * parameters["mu"]
    answers.parameters[:, 0] = mu, parameters["sigma"], parameters["xi"]
    answers.errors[:, 0] = errors.get("mu", 0.0), errors["sigma"], errors["xi"]
    if table is not None:
        ends = ["lower", "upper"][:: question.sign]
        table = table.reindex(columns=["estimate", *ends, "predictive"])
        answers.levels[:, asked, 0] = question.sign * table.to_numpy().T
    for note in warned:
        answers.doubts[0] |= note.doubt
    if question.method != "bayes" and errors.isna().any():
        answers.doubts[0] |= Doubt.SHAPE
    answers.sure[0] = np.isfinite(answers.parameters).all()
    return answers
