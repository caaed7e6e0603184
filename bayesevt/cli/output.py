"""An analysis as text or as JSON."""

import json
import math
from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesevt import __version__
from bayesevt.cli.analysis import Analysis
from bayesevt.cli.arguments import with_flags
from bayesevt.cli.comparison import comparison_json, comparison_text
from bayesevt.errors import as_noted
from bayesevt.results.confidence import INTERVAL_NAMES
from bayesevt.results.posterior import weights_table

_NAMES = {"posterior": "Posterior", "mle": "MLE", "pwm": "PWM"}


def _parameters(analysis: Analysis, prob: float) -> dict[str, pd.DataFrame]:
    tables = {"posterior": analysis.posterior.summary(prob=prob)[["estimate", "lower", "upper"]]}
    for method, estimate in analysis.estimates.items():
        tables[method] = pd.concat([estimate.params, estimate.se], axis=1)
    return tables


def _side_by_side(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    named = {_NAMES[name]: table.rename_axis(columns=None) for name, table in tables.items()}
    return pd.concat(named, axis=1)


def as_text(analysis: Analysis, options: Namespace, warned: list[str]) -> str:
    page, periods = analysis.posterior._page(), analysis.posterior._periods
    definition = periods.definition(options.definition)
    kinds = {name: t.attrs.get("interval", "equal-tailed") for name, t in analysis.levels.items()}
    facts = page.facts | {
        "Draws": f"{page.facts['Draws']}; seed {options.seed}",
        "Period": f"{definition}, in {periods.unit}: {periods.meaning(definition)}",
        "Bounds": f"{100 * options.prob:g}% intervals: "
        + ", ".join(
            f"{INTERVAL_NAMES.get(kind, kind)} ({_NAMES[name]})" for name, kind in kinds.items()
        ),
    }
    units = options.units or analysis.posterior._data.units
    caption = (
        f"Return levels{analysis.where}{f', in {units}' if units else ''}. The predictive level "
        "has the uncertainty of the fit built in."
    )
    tables = {
        caption: _side_by_side(analysis.levels),
        "Parameters": _side_by_side(_parameters(analysis, options.prob)),
    }
    warned = as_noted(warned, analysis.notes)
    notes = [f"Warning. {note}" for note in warned]
    notes += [note for note in analysis.notes if note not in warned]
    tables |= weights_table(analysis.posterior._data)
    text = replace(page, facts=facts, tables=tables, notes=list(map(with_flags, notes))).text()
    return (
        text if analysis.comparison is None else f"{text}\n\n{comparison_text(analysis.comparison)}"
    )


def _strict(value: Any) -> Any:
    """JSON has neither infinity nor NaN: the first becomes "inf", the second null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def as_json(analysis: Analysis, options: Namespace, warned: list[str]) -> str:
    posterior, data = analysis.posterior, analysis.posterior._data
    warned = as_noted(warned, analysis.notes)
    results: dict[str, dict[str, Any]] = {
        name: {
            "parameters": parameters.to_dict("index"),
            "return_levels": analysis.levels[name].reset_index().to_dict("records"),
        }
        for name, parameters in _parameters(analysis, options.prob).items()
    }
    for method, estimate in analysis.estimates.items():
        results[method]["interval"] = analysis.levels[method].attrs["interval"]
        results[method]["loglik"] = estimate.loglik
    threshold = getattr(analysis.model, "threshold", None)
    if isinstance(threshold, pd.Series):
        one = None if analysis.whole_year else posterior._at(analysis.at)._periods.threshold
        threshold = one and data.sign * one
    document = {
        "model": analysis.kind,
        "n": analysis.model.n,
        "data": data.description,
        "units": options.units or data.units,
        "minima": options.minima,
        "threshold": threshold,
        "prior": posterior._prior_text,
        **{key: analysis.levels["posterior"].attrs[key] for key in ("definition", "unit", "prob")},
        **results.pop("posterior"),
        **results,
        "notes": list(map(with_flags, dict.fromkeys([*analysis.notes, *warned]))),
        "warnings": list(map(with_flags, warned)),
        "seed": options.seed,
        "version": __version__,
    }
    if analysis.at is not None and posterior._predictors:
        document |= {"formulas": posterior._data.formulas, "at": analysis.at}
        document["whole_year"] = analysis.whole_year
    if posterior.thresholds is not None:
        document["thresholds"] = posterior.thresholds.reset_index().to_dict("records")
    if analysis.comparison is not None:
        document["comparison"] = comparison_json(analysis.comparison)
    return json.dumps(_strict(document), indent=2, allow_nan=False)
