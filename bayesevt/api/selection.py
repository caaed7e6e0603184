"""Choosing one threshold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.data.docstrings import with_shared_parameters
from bayesevt.data.peaks import clustering
from bayesevt.data.peaks.candidates import candidates
from bayesevt.data.peaks.declustering import Declustering
from bayesevt.data.peaks.record import Record
from bayesevt.hints import Data, Duration, Members, Months, Seed
from bayesevt.inference.samplers.averaging import cross_validation
from bayesevt.inference.thresholds.diagnostics import note_choice
from bayesevt.inference.thresholds.discrepancy import discrepancy
from bayesevt.results.display import Displayed, Page

_METHODS = {"eqd": "expected quantile discrepancy", "cv": "Bayesian cross-validation"}


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Displayed):
    """What `select_threshold` returns.

    Attributes
    ----------
    threshold : float
        The choice.
    method : str
        The one that made it.
    table : DataFrame
        Every candidate's exceedances and score.
    notes : list of str
        The decisions that were made on the way.
    """

    threshold: float
    method: str
    table: pd.DataFrame
    notes: list[str]

    def __float__(self) -> float:
        return self.threshold

    def _page(self) -> Page:
        caption = (
            f"Candidates ({'a lower' if self.method == 'eqd' else 'a higher'} score is better)"
        )
        facts = {"Threshold": f"{self.threshold:g}"}
        return Page(
            f"Selection by {_METHODS[self.method]}", facts, {caption: self.table}, self.notes
        )


@with_shared_parameters
def select_threshold(
    series: Data,
    *,
    method: Literal["eqd", "cv"] = "eqd",
    thresholds: ArrayLike | None = None,
    run: Duration | None = None,
    separation: Duration | None = None,
    minima: bool = False,
    random_seed: Seed = 0,
    per_year: float | None = None,
    months: Months | None = None,
    where: ArrayLike | None = None,
    pool: Members | None = None,
) -> Selection:
    """Choose one threshold among candidates.

    It warns if the most extreme candidate is the best, or the far tail contradicts the choice. A
    model with ``threshold="auto"`` averages over thresholds, and so keeps the uncertainty that one
    choice leaves out.

    Parameters
    ----------
    %(series)s
    method : {"eqd", "cv"}, default "eqd"
        The expected quantile discrepancy, or Bayesian leave-one-out cross-validation.
    %(thresholds)s
    %(declustering)s
    %(minima)s
    random_seed : int or Generator, default 0
        For the resamples, or the posterior's draws.
    %(per_year)s
    %(season)s
    %(where)s
    %(pool)s

    Returns
    -------
    Selection
        Its `threshold` is the choice and its `table` shows why. A model takes it as `threshold`.

    References
    ----------
    Murphy, C., Tawn, J. A. and Varty, Z. (2024). Automated threshold selection and associated
    inference uncertainty for univariate extremes. Technometrics.

    Northrop, P. J., Attalides, N. and Jonathan, P. (2017). Cross-validatory extreme value threshold
    selection and uncertainty with application to ocean storm severity. Journal of the Royal
    Statistical Society C, 66, 93-120.

    Examples
    --------
    >>> choice = evt.select_threshold(evt.example("rain"), thresholds=[25, 30, 40])
    >>> choice.table["exceedances"].tolist()
    [286, 152, 44]
    """
    checks.choice(method, "method=", _METHODS)
    whole = Record.of(series, per_year, None, minima, months, where, pool)
    tried = candidates(whole, thresholds, Declustering(run, separation))
    record, rng = tried[0].record, checks.generator(random_seed)
    values, notes = np.array([each.threshold for each in tried]), list(record.notes)
    table = pd.DataFrame(
        {"exceedances": [each.rows.size for each in tried]},
        index=pd.Index(record.sign * values, name="threshold"),
    )
    if method == "cv":
        table["score"], table["weight"] = cross_validation(record.values, values, rng)
        best = int(np.argmax(table["weight"]))
    else:
        table["score"] = [discrepancy(each.peaks - each.threshold, rng) for each in tried]
        best = int(np.argmin(table["score"]))
    note_choice(tried, best, notes)
    clustering.note_clusters(tried[best], notes)
    return Selection(float(table.index[best]), method, table, notes)
