"""An analysis as text or as JSON."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesevt import __version__
from bayesevt.api.analysis import Analysis, joined
from bayesevt.cli.comparison import comparison_json, comparison_text
from bayesevt.cli.words import with_flags
from bayesevt.errors import as_noted
from bayesevt.results.display import Page
from bayesevt.results.model_result import fitted_of
from bayesevt.results.posterior import weights_table
from bayesevt.results.wording import interval_kind, method_name, percent


@dataclass(frozen=True)
class Outcome:
    """What one command has found."""

    analysis: Analysis
    #: The model's, as `--model` or `--family` spells it.
    name: str
    #: As it was read.
    record: pd.Series | pd.DataFrame
    comparison: pd.DataFrame | None
    #: It grows for as long as the command runs.
    warned: Sequence[str]
    options: Namespace

    @property
    def units(self) -> str | None:
        return self.options.units or self.analysis.data.units

    @property
    def warnings(self) -> list[str]:
        return as_noted(self.warned, self.analysis.notes)

    def reword(self, note: str) -> str:
        return with_flags(note, self.options)


def as_text(outcome: Outcome) -> str:
    analysis, warned = outcome.analysis, outcome.warnings
    model, unit = fitted_of(analysis.posterior).model, analysis.levels["posterior"].attrs["unit"]
    kinds = [
        f"{interval_kind(table, 'equal-tailed')} ({method_name(method)})"
        for method, table in analysis.levels.items()
    ]
    facts = analysis.facts | {
        "Period": f"{analysis.definition}, in {unit}: {analysis.meaning}",
        "Bounds": f"{percent(analysis.prob)} intervals: {', '.join(kinds)}",
    }
    caption = (
        f"Return levels{analysis.where}{f', in {outcome.units}' if outcome.units else ''}. The "
        "predictive level has the uncertainty of the fit built in."
    )
    tables = {caption: joined(analysis.levels), "Parameters": joined(analysis.parameters)}
    tables |= weights_table(model.data)
    notes = [f"Warning. {note}" for note in warned]
    notes += [note for note in analysis.notes if note not in warned]
    text = Page(f"{model.title} posterior", facts, tables, [*map(outcome.reword, notes)]).text()
    if outcome.comparison is None:
        return text
    return f"{text}\n\n{comparison_text(outcome.comparison, outcome.reword)}"


def _strict(value: Any) -> Any:
    """JSON has neither infinity nor NaN: the first becomes "inf", the second null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def as_json(outcome: Outcome) -> str:
    analysis, warned = outcome.analysis, outcome.warnings
    posterior, data = analysis.posterior, analysis.data
    results: dict[str, dict[str, Any]] = {
        name: {
            "parameters": parameters.to_dict("index"),
            "return_levels": analysis.levels[name].reset_index().to_dict("records"),
        }
        for name, parameters in analysis.parameters.items()
    }
    for method, estimate in analysis.estimates.items():
        results[method]["interval"] = analysis.levels[method].attrs["interval"]
        results[method]["loglik"] = estimate.loglik
    threshold = getattr(analysis.model, "threshold", None)
    if isinstance(threshold, pd.Series):
        one = (
            None if analysis.whole_year else fitted_of(posterior).at(analysis.at).periods.threshold
        )
        threshold = one and data.sign * one
    document = {
        "model": outcome.name,
        "n": analysis.model.n,
        "data": analysis.facts["Data"],
        "units": outcome.units,
        "minima": data.sign < 0,
        "threshold": threshold,
        "prior": analysis.facts["Prior"],
        **{key: analysis.levels["posterior"].attrs[key] for key in ("definition", "unit", "prob")},
        **results.pop("posterior"),
        **results,
        "notes": list(map(outcome.reword, dict.fromkeys([*analysis.notes, *warned]))),
        "warnings": list(map(outcome.reword, warned)),
        "seed": analysis.seed,
        "version": __version__,
    }
    if analysis.at is not None:
        document |= {"formulas": data.formulas, "at": analysis.at}
        document["whole_year"] = analysis.whole_year
    if posterior.thresholds is not None:
        document["thresholds"] = posterior.thresholds.reset_index().to_dict("records")
    if outcome.comparison is not None:
        document["comparison"] = comparison_json(outcome.comparison, outcome.reword)
    return json.dumps(_strict(document), indent=2, allow_nan=False)
