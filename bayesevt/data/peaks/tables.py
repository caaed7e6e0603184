"""Clusters of exceedances, for users to look at."""

from typing import SupportsFloat

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.data import dependence
from bayesevt.data.docstrings import with_shared_parameters
from bayesevt.data.peaks import clustering
from bayesevt.data.peaks.declustering import Declustering
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.data.peaks.record import Record
from bayesevt.data.values import handed_on
from bayesevt.hints import Data, Duration, Members, Months


@with_shared_parameters
def decluster(
    series: Data,
    *,
    threshold: SupportsFloat,
    run: Duration | None = None,
    separation: Duration | None = None,
    minima: bool = False,
    months: Months | None = None,
    where: ArrayLike | None = None,
    pool: Members | None = None,
    per_year: float | None = None,
) -> pd.Series:
    """The peak of each cluster of values above a threshold.

    Parameters
    ----------
    %(series)s
    threshold : float
        The values strictly above it are exceedances.
    %(declustering)s
        With neither, the run is "auto".
    %(minima)s
    %(season)s
    %(where)s
    %(pool)s
    %(per_year)s

    Returns
    -------
    Series
        Each peak under its own time. It carries the record's length, so a threshold model takes it
        as it is.

    Examples
    --------
    >>> evt.decluster(pd.Series([0, 3, 5, 0, 0, 4, 0]), threshold=2, run=1).to_dict()
    {2: 5.0, 5: 4.0}
    """
    record = Record.of(series, per_year, None, minima, months, where, pool)
    declustering = Declustering("auto" if run is None and separation is None else run, separation)
    exceedances = declustering.applied(Exceedances.of(record, threshold))
    record = exceedances.record
    assert record.source is not None
    peaks = record.source.series.iloc[exceedances.rows]
    known = {"threshold": exceedances.threshold, "sign": record.sign, "years": record.count.years}
    known |= {"values": record.count.values, "rows": peaks.size, "total": float(peaks.sum())}
    peaks.attrs = {"notes": list(record.notes), "peaks": known}
    peaks.attrs |= handed_on(record.source.series)
    return peaks


@with_shared_parameters
def extremal_index(
    series: Data,
    *,
    threshold: SupportsFloat,
    run: Duration | None = None,
    prob: float = 0.95,
    minima: bool = False,
    months: Months | None = None,
    where: ArrayLike | None = None,
    pool: Members | None = None,
    per_year: float | None = None,
) -> pd.DataFrame:
    """One over the mean size of a cluster of exceedances: 1 where they are independent.

    Seasons, a daily cycle and a trend are not taken for clusters.

    Parameters
    ----------
    %(series)s
    threshold : float
        The values strictly above it are exceedances.
    run : int, str or timedelta, optional
        The run length and K, as steps or a duration. By default the one that the data suggest.
    prob : float, default 0.95
        The probability of the intervals.
    %(minima)s
    %(season)s
    %(where)s
    %(pool)s
    %(per_year)s

    Returns
    -------
    DataFrame
        The rows are the "intervals", "runs" and "k-gaps" estimators, and the "posterior" of the
        K-gaps likelihood. Beside ``estimate``, ``lower`` and ``upper``, ``run`` shows the run in
        steps; the intervals estimator's is the suggestion.

    References
    ----------
    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. Journal of the
    Royal Statistical Society B, 65, 545-556.

    Suveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold analysis.
    Annals of Applied Statistics, 4, 203-221.

    Examples
    --------
    >>> table = evt.extremal_index(evt.example("rain"), threshold=30, run=1)
    >>> table.loc["runs", "estimate"].round(2).item()
    0.96
    """
    record = Record.of(series, per_year, None, minima, months, where, pool)
    prob, exceedances = checks.number(prob, "prob=", 0, 1), Exceedances.of(record, threshold)
    steps = clustering.run_length(exceedances, run)
    gaps, causes = clustering.gaps_of(exceedances)
    likelihood = dependence.KGaps.of(gaps, steps)
    rows = {
        "intervals": (*dependence.intervals(gaps, prob), dependence.suggested_run(gaps)),
        "runs": (*dependence.runs(gaps, steps, prob), steps),
        "k-gaps": (*likelihood.interval(prob), steps),
        "posterior": (*likelihood.quantile(0.5 + np.array([0, -prob, prob]) / 2), steps),
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "lower", "upper", "run"])
    table.attrs.update(prob=prob, notes=[*record.notes, *clustering.note_variation(causes)])
    return table.rename_axis("method")
