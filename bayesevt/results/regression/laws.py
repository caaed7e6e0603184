"""From coefficients to the law at given covariates, and what both kinds of result say of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.errors import EVTError, Note, Topic, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.model.likelihood import Beta, Likelihood
from bayesevt.model.model import Model, Prediction
from bayesevt.model.path import cells_along
from bayesevt.model.prediction import cells_at
from bayesevt.model.predictor import LINKS
from bayesevt.numerics.special import Array, Real
from bayesevt.results.periods import Periods

ATTRIBUTES = pd.Index(
    ["probability", "reference probability", "probability ratio", "intensity change"]
)
_SEASONAL = Note(
    "The covariates change within the year, and this answer is for a whole year spent at the "
    "values given. For a real year, pass its course to design_life_level.",
    Topic.SEASONAL_COVARIATES,
)


def theta(cells: Prediction, terms: Likelihood, vectors: Array) -> Array:
    """mu (a GPD's threshold), sigma and xi, each by draws by cells."""
    mu, log_sigma, xi = cells.rows.parameters(Beta.of(vectors))
    with np.errstate(over="ignore"):
        sigma = np.exp(log_sigma).clip(1e-300)
    return np.array([mu + cells.thresholds if terms.kind == "GPD" else mu, sigma, xi])


def log_relative_rate(cells: Prediction, terms: Likelihood, vectors: Array) -> Real:
    """The log of a GPD's rate at the cells, over its average in the record."""
    if not terms.owner[3].any():
        return 0.0
    average = terms.in_pieces(
        lambda beta: terms.average(np.exp(terms.shift(3, beta.slopes))), vectors
    )
    return cells.rows.shift(3, vectors[:, 3:]) - np.log(average)[:, None]


def annual(cells: Prediction, terms: Likelihood, vectors: Array, blocks: Real) -> GenExtreme:
    """The law of a year's maximum, by draws by cells. `blocks` make a year on average."""
    with np.errstate(all="ignore"):
        rates = np.reshape(blocks, (-1, 1)) * np.exp(log_relative_rate(cells, terms, vectors))
        law = GenExtreme(*theta(cells, terms, vectors))
        return GenExtreme(np.where(rates > 0, law.mu, np.nan), law.sigma, law.xi).over(
            rates.clip(1e-30, 1e30)
        )


def _highest_threshold(model: Model, thresholds: Array) -> float:
    """Of those asked at, or of the whole record's where one of them is not known."""
    return float((model.thresholds if np.isnan(thresholds).any() else thresholds).max())


def periods_at(model: Model, cells: Prediction, tail: GenExtreme) -> Periods:
    """The limits that hold at every one of the cells."""
    periods = Periods.of(model.data)
    if model.holds_the_season(cells):
        periods = replace(periods, caveat=_SEASONAL)
    if model.data.count is None:
        return periods
    periods = replace(periods, threshold=_highest_threshold(model, cells.thresholds))
    if np.isnan(cells.thresholds).any():
        return periods
    lowest = float(np.median(tail.rate(cells.thresholds), axis=0).min())
    each = tuple(cells.thresholds.tolist())
    return replace(periods, thresholds=each, highest_rate=max(lowest, 1e-300))


def _require_covariates(model: Model, instead: str) -> None:
    if not model.varies:
        raise EVTError(f"This fit has no covariates. {instead}")


def life(
    model: Model, risk: Any, path: Any, years: Any
) -> tuple[Array, Prediction, float, Periods]:
    """The checked options of `design_life_level`."""
    _require_covariates(model, "Use maximum_quantile for a design life.")
    periods, (cells, years) = Periods.of(model.data), cells_along(model, path, years)
    if model.holds_the_season(cells):
        warn([], _SEASONAL)
    years = periods.life(years)
    if model.data.count:
        periods = replace(periods, threshold=_highest_threshold(model, cells.thresholds))
    return checks.vector(risk, "The risk", 0, 1), cells, years, periods


def life_table(table: pd.DataFrame, years: float, periods: Periods) -> pd.DataFrame:
    if (periods.sign * table["estimate"] < periods.threshold).any():
        raise EVTError(
            "So high a risk puts the level short of the threshold, where the model says nothing. "
            "Ask for a lower risk, or use a less extreme threshold."
        )
    periods.check_ends(table)
    periods.check_rarity(-np.log1p(-table.index.to_numpy(float)) / years)
    return table.rename_axis(columns=f"over {periods.worded(years)}")


def pair(model: Model, level: Any, at: Any, reference: Any) -> tuple[float, list[Prediction]]:
    """The checked options of `attribution`, with the level negated for minima."""
    _require_covariates(model, "Attribution compares two values of them.")
    periods, level = Periods.of(model.data), checks.number(level, "The level")
    periods.require_rate()
    if model.seasonal:
        warn([], _SEASONAL)
    both = [cells_at(model, at), cells_at(model, reference, "reference=")]
    if any(len(cells.thresholds) > 1 for cells in both):
        raise EVTError("at= and reference= take one value of each covariate.")
    if model.data.count:
        thresholds = np.array([cells.thresholds[0] for cells in both])
        replace(periods, threshold=_highest_threshold(model, thresholds)).levels(level)
    return periods.sign * level, both


def facts(model: Model) -> dict[str, str]:
    """For a page: the formulas in one line."""
    names = {"sigma": "log sigma", "rate": "log rate"}
    given = [name for name in (*LINKS, "threshold") if name in model.data.formulas]
    parts = [f"{names.get(name, name)} ~ {model.data.formulas[name]}" for name in given]
    return {"Model": "; ".join(parts)} if parts else {}
