"""`--compare`: every estimator beside the posterior, as text or for JSON."""

from argparse import Namespace
from typing import Any

import pandas as pd

from bayesevt.api.base import ExtremeValueModel
from bayesevt.cli.arguments import with_flags
from bayesevt.results.comparison import compare
from bayesevt.results.display import Page
from bayesevt.results.posterior import Posterior
from bayesevt.results.resampling import RESAMPLES

_LEVEL = ["return_level", "lower", "upper"]


def comparison(
    model: ExtremeValueModel, posterior: Posterior, options: Namespace, at: Any = None
) -> pd.DataFrame:
    """The table for the 100-year level, or for the longest period asked for if 100 is not one."""
    usual = posterior._periods.within_reach([10, 20, 50, 100]) or [100]
    asked = [period for group in options.periods or [usual] for period in group]
    period = 100 if 100 in asked else max(asked)
    settings = options.prob, options.definition, RESAMPLES, options.seed, at
    table = compare(model._data, model._predictors, lambda: posterior, period, *settings)
    table["note"] = table["note"].map(with_flags)
    return table


def _names(table: pd.DataFrame) -> list[str]:
    return [name for name in table if f"{name}_lower" in table]


def comparison_text(table: pd.DataFrame) -> str:
    labels = [
        f"{method} ({'failed' if row['status'] == 'failed' else row['interval']})"
        for method, row in table.iterrows()
    ]
    numbers = table[[*_names(table), *_LEVEL]].set_axis(labels).rename_axis(columns=None)
    facts = {
        "Period": f"{table.attrs['period']:g} ({table.columns.name})",
        "Bounds": f"{100 * table.attrs['prob']:g}% intervals, of the kind named beside each method",
    }
    notes = [f"{method}: {note}" for method, note in table["note"].items() if note]
    return Page("Comparison of methods", facts, {"Estimates": numbers}, notes).text()


def comparison_json(table: pd.DataFrame) -> dict[str, Any]:
    """Plain values. Some may be infinite or NaN, as elsewhere in the document."""

    def bounded(row: dict[str, Any], *keys: str) -> dict[str, float]:
        return {end: row[key] for end, key in zip(["estimate", *_LEVEL[1:]], keys, strict=True)}

    methods = [
        {
            "method": method,
            "parameters": {p: bounded(row, p, f"{p}_lower", f"{p}_upper") for p in _names(table)},
            "return_level": bounded(row, *_LEVEL),
            **{key: row[key] for key in ("interval", "status", "note")},
        }
        for method, row in table.to_dict("index").items()
    ]
    return {"period": table.attrs["period"], "methods": methods}
