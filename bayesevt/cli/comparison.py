"""`--compare`: every estimator beside the posterior, as text or for JSON."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesevt.results.display import Page
from bayesevt.results.wording import ENDS, percent

_LEVEL = ["return_level", "lower", "upper"]


def _names(table: pd.DataFrame) -> list[str]:
    return [name for name in table if f"{name}_lower" in table]


def comparison_text(table: pd.DataFrame, reword: Callable[[str], str]) -> str:
    labels = [
        f"{method} ({'failed' if row['status'] == 'failed' else row['interval']})"
        for method, row in table.iterrows()
    ]
    numbers = table[[*_names(table), *_LEVEL]].set_axis(labels).rename_axis(columns=None)
    facts = {
        "Period": f"{table.attrs['period']:g} ({table.columns.name})",
        "Bounds": f"{percent(table.attrs['prob'])} intervals, of the kind named beside each method",
    }
    notes = [f"{method}: {reword(note)}" for method, note in table["note"].items() if note]
    return Page("Comparison of methods", facts, {"Estimates": numbers}, notes).text()


def comparison_json(table: pd.DataFrame, reword: Callable[[str], str]) -> dict[str, Any]:
    """Plain values. Some may be infinite or NaN, as elsewhere in the document."""

    def bounded(row: dict[str, Any], *keys: str) -> dict[str, float]:
        return {end: row[key] for end, key in zip(ENDS, keys, strict=True)}

    methods = [
        {
            "method": method,
            "parameters": {p: bounded(row, p, f"{p}_lower", f"{p}_upper") for p in _names(table)},
            "return_level": bounded(row, *_LEVEL),
            "interval": row["interval"],
            "status": row["status"],
            "note": reword(row["note"]),
        }
        for method, row in table.to_dict("index").items()
    ]
    return {"period": table.attrs["period"], "methods": methods}
