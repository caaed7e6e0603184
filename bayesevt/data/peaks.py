"""Clusters of exceedances, for users to look at."""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data import clustering, dependence
from bayesevt.data.record import Record
from bayesevt.data.values import handed_on


def decluster(
    series: Any,
    *,
    threshold: float,
    run: Any = None,
    separation: Any = None,
    minima: bool = False,
    months: Any = None,
    where: Any = None,
    pool: Any = None,
    per_year: float | None = None,
) -> pd.Series:
    """The peak of each cluster of values above `threshold`, under its own time.

    A cluster ends after `run` without an exceedance. `separation` keeps peaks at least that far
    apart, the larger ones first. Each is a number of steps or a duration such as "3D". With
    neither, or with `run="auto"`, the run is the one that the data suggest. The result carries the
    record's length, so a threshold model takes it as it is. `months`, `where` and `pool` are
    those of `GPDModel`. Without dates, `per_year` gives the length, and keeps the suggested run
    from taking a season for a cluster.
    """
    record = Record.of(series, per_year, None, minima, months, where, pool)
    level = record.threshold(threshold)
    record = record.declustered(
        level, "auto" if run is None and separation is None else run, separation
    )
    assert record.series is not None
    peaks = record.series.iloc[record.rows(level)]
    known = {"threshold": level, "sign": record.sign, "years": record.count.years}
    known |= {"values": record.count.values, "rows": peaks.size, "total": float(peaks.sum())}
    peaks.attrs = {"notes": list(record.notes), "peaks": known}
    peaks.attrs |= handed_on(record.series)
    return peaks


def extremal_index(
    series: Any,
    *,
    threshold: float,
    run: Any = None,
    prob: float = 0.95,
    minima: bool = False,
    months: Any = None,
    where: Any = None,
    pool: Any = None,
    per_year: float | None = None,
) -> pd.DataFrame:
    """One over the mean size of a cluster of exceedances: 1 where they are independent.

    The rows are the "intervals", "runs" and "k-gaps" estimators, and the "posterior" of the K-gaps
    likelihood. `run` is the run length and K: steps or a duration, and by default the one that the
    data suggest. The column `run` shows it in steps; the intervals estimator's is the suggestion.

    Seasons, a daily cycle and a trend are not taken for clusters. A series without dates needs
    `per_year`, the number of values in a year, for its cycles to be seen.
    """
    record, prob = (
        Record.of(series, per_year, None, minima, months, where, pool),
        checks.number(prob, "prob=", 0, 1),
    )
    level = record.threshold(threshold)
    steps = clustering.run_length(record, level, run)
    gaps, causes = clustering.gaps_of(record, level)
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
