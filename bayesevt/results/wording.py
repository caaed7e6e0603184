"""What methods, parameters, levels and extremes are called, in figures, reports and terminals."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesevt.data.observations import Observations
from bayesevt.results.confidence import INTERVAL_NAMES

#: The columns of an estimate with its interval.
ENDS = ["estimate", "lower", "upper"]
_ACRONYMS = {"mle", "pwm", "mps", "mom", "obre"}
_PARAMETERS = {
    "mu": "Location, mu",
    "sigma": "Scale, sigma",
    "xi": "Shape, xi",
    "rate": "Exceedances a year",
    "threshold": "Threshold",
    "extremal_index": "Extremal index",
}


def method_name(method: str) -> str:
    if method in _ACRONYMS:
        return method.upper()
    if method.startswith("mle-"):
        return f"MLE, {method[4:]}"
    return method.title() if method.startswith("zhang") else method.replace("-", " ").capitalize()


def parameter_name(name: str) -> str:
    return _PARAMETERS.get(name, name)


def level_name(period: float, unit: str) -> str:
    return f"{period:,.10g}-{unit.removesuffix('s')} level"


def percent(prob: float) -> str:
    return f"{100 * prob:.6g}%"


def interval_kind(table: pd.DataFrame, of_a_posterior: str = "credible") -> str:
    """How the intervals of a result's table were found."""
    kind = table.attrs.get("interval", of_a_posterior)
    return INTERVAL_NAMES.get(kind, kind)


def interval_name(table: pd.DataFrame) -> str:
    return f"{percent(table.attrs['prob'])} {interval_kind(table)} interval"


def at_text(at: Mapping[str, Any]) -> str:
    """Such as "at year = 2050, soi = 0"; empty without covariates."""
    values = (f"{value:g}" if isinstance(value, float) else value for value in at.values())
    parts = [f"{name} = {value}" for name, value in zip(at, values, strict=True)]
    return f"at {', '.join(parts)}" if parts else ""


def full_block(data: Observations) -> float:
    """The weight in the likelihood of a block that was observed throughout."""
    scaled = data.kind == "r-largest"  # its parameters are a year's, whatever the block
    return float(data.coverage.max()) if scaled and data.coverage is not None else 1.0


def extremes_name(data: Observations, rank: int = 1) -> str:
    if data.threshold is not None:
        return "Cluster peaks" if data.declustered else "Exceedances"
    if rank > 1:
        return f"Values of rank {rank}"
    annual = data.unit == "years" and data.scaling == 1 and full_block(data) > 0.5
    return f"{'Annual' if annual else 'Block'} {'maxima' if data.sign > 0 else 'minima'}"
