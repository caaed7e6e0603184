"""Comparing posteriors by leave-one-out cross-validation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError
from bayesevt.records.extremes import Extremes
from bayesevt.results.posterior import Posterior


def _difference(one: Extremes, other: Extremes) -> str | None:
    if one.sign != other.sign:
        return "one is for minima"
    if one.threshold != other.threshold:
        return "their thresholds differ"
    if one.censor != other.censor:
        return "they are censored differently"
    same = np.array_equal(one.values, other.values, equal_nan=True)
    return None if same else "their values differ"


def compare(posteriors: Mapping[str, Posterior]) -> pd.DataFrame:
    """Rank posteriors of the same data by `loo()`, the best first.

    `elpd_diff` is how far each lies behind the best, 0 or below, and `se_diff` is its standard
    error. Fits to different data, as over two thresholds, cannot be compared and are refused.
    """
    fits = dict(posteriors) if isinstance(posteriors, Mapping) else {}
    if len(fits) < 2 or not all(isinstance(fit, Posterior) for fit in fits.values()):
        raise EVTError("Give two or more named posteriors, as in {'GEV': one, 'Gumbel': other}.")
    first, *others = fits
    for name in others:
        if reason := _difference(fits[first]._data, fits[name]._data):
            raise EVTError(
                f"{first!r} and {name!r} are not fitted to the same data: {reason}. "
                "LOO compares predictions of the same values only."
            )
    rows, terms = zip(*(fit._loo() for fit in fits.values()), strict=True)
    table = pd.DataFrame(rows, index=list(fits))
    behind = np.array(terms) - terms[table["elpd"].argmax()]
    table["elpd_diff"] = behind.sum(axis=1)
    table["se_diff"] = np.sqrt(behind.shape[1]) * behind.std(axis=1)
    return table.sort_values("elpd", ascending=False, kind="stable")
