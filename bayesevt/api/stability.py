"""How the fit moves with the threshold."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.data.blocks.partition import Partition, partition
from bayesevt.data.blocks.summary import summarised
from bayesevt.data.docstrings import with_shared_parameters
from bayesevt.data.findings import Findings
from bayesevt.data.limits import Extent, Limits
from bayesevt.data.observations import Observations
from bayesevt.data.ordered import Ordered
from bayesevt.data.peaks.candidates import candidates
from bayesevt.data.peaks.declustering import Declustering
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.data.peaks.record import Record
from bayesevt.errors import EVTError, Note, collected
from bayesevt.hints import Data, Duration, Members, Months, Seed
from bayesevt.inference import fitting
from bayesevt.inference.intervals.percentiles import quantiles
from bayesevt.inference.intervals.quantity import Quantity
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array, normal_bound
from bayesevt.results.confidence import Confidence
from bayesevt.results.model_result import fitted_of
from bayesevt.results.quantities import coefficient
from bayesevt.results.request import Request

_ENDS = ["estimate", "lower", "upper"]


def _by_likelihood(data: Observations, prob: float) -> dict[str, Array]:
    model = Model(data)
    modified = Quantity(lambda x: np.exp(x.vectors[:, 1]) - x.vectors[:, 2] * data.lo)
    quantities = [coefficient(model, "xi"), modified]
    rows = Confidence(fitting.fit(model)).intervals(quantities, None, Request(prob=prob))[0]
    return dict(zip(["xi_mle", "modified_scale_mle"], rows, strict=True))


def _by_posterior(
    data: Observations, period: float, prob: float, rng: np.random.Generator
) -> dict[str, Array]:
    posterior = ExtremeValueModel(data).sample(random_seed=rng)
    named = fitted_of(posterior).named
    sigma, xi = named["sigma"], named["xi"]
    summaries = np.array([*quantiles(np.sort([xi, sigma - xi * data.lo]), prob).values()]).T
    found = dict(zip(["xi_posterior", "modified_scale_posterior"], summaries, strict=True))
    if data.count and data.unit is not None:
        found["return_level"] = np.full(3, np.nan)
        if period * data.count.rate > 1:
            found["return_level"] = posterior.return_level(period, prob=prob)[_ENDS].iloc[0]
    return found


def _years(record: Record, per_year: float | None) -> tuple[Partition, Array] | None:
    """The record's years, and how much of each was observed, as members by years."""
    values = record.values.reshape(record.members, -1)
    if record.timeline is None and (per_year or 0) < 1:
        return None
    years = partition(
        values.shape[1], record.timeline, "year" if record.timeline else round(per_year or 1)
    )
    coverage = summarised(values, years, 1)["coverage"]
    return years, coverage / (coverage.max() if record.seasonal else 1.0)


def _dispersion(exceedances: Exceedances, years: Partition, coverage: Array, prob: float) -> Array:
    """The variance over the mean of the counts a year, allowing for each year's coverage."""
    from scipy.special import chdtri

    used, record, rows = coverage >= 0.5, exceedances.record, exceedances.rows
    first = np.arange(0, record.values.size, record.values.size // record.members)[:, None]
    starts, stops = (np.searchsorted(rows, first + ends) for ends in (years.starts, years.stops))
    counts = (stops - starts)[used]
    if counts.size < 3 or not counts.any():
        return np.full(3, np.nan)
    expected, df = coverage[used] * counts.sum() / coverage[used].sum(), counts.size - 1
    statistic = ((counts - expected) ** 2 / expected).sum()
    return statistic / np.array([df, *chdtri(df, [0.5 - prob / 2, 0.5 + prob / 2])])


@with_shared_parameters
def threshold_table(
    series: Data,
    *,
    thresholds: ArrayLike | None = None,
    period: float = 100,
    per_year: float | None = None,
    years: float | None = None,
    run: Duration | None = None,
    separation: Duration | None = None,
    minima: bool = False,
    prob: float = 0.95,
    random_seed: Seed = 0,
    months: Months | None = None,
    where: ArrayLike | None = None,
    pool: Members | None = None,
    floor: float | None = None,
    cap: float | None = None,
) -> pd.DataFrame:
    """How the fit moves with the threshold.

    Parameters
    ----------
    %(series)s
    %(thresholds)s
    period : float, default 100
        The return period of the level, in years.
    %(length)s
    %(declustering)s
    %(minima)s
    prob : float, default 0.95
        The probability of the intervals.
    random_seed : int or Generator, default 0
        For the posterior's draws.
    %(season)s
    %(where)s
    %(pool)s
    %(limits)s

    Returns
    -------
    DataFrame
        A row for each threshold. ``table[name]`` has the estimate, lower and upper of one quantity.
        Above a threshold where the GPD holds, "mean_excess" is a straight line, and "xi_mle",
        "xi_posterior", "modified_scale_mle" and "modified_scale_posterior" (sigma - xi*threshold)
        and the "return_level" are level. "dispersion" is near 1 if the yearly counts are Poisson.
        The last two need a time scale. With values on a limit there is no mean excess.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values, section 4.3.
    Springer.

    Examples
    --------
    >>> table = evt.threshold_table(evt.example("rain"), thresholds=[30, 40])
    >>> table["xi_mle", "estimate"].round(2).tolist()
    [0.18, 0.01]
    """
    whole = Record.of(series, per_year, years, minima, months, where, pool)
    tried = candidates(whole, thresholds, Declustering(run, separation))
    prob, period = checks.number(prob, "prob=", 0, 1), checks.number(period, "period=", above=0)
    z, rng = normal_bound(prob), checks.generator(random_seed)
    calendar, notes = _years(whole, per_year), list(tried[0].record.notes)
    limits, rows = Limits.of(whole.sign, None, floor, cap), []
    lowest = limits.floor_of(Extent.of(whole.values), Findings(notes))
    for exceedances in tried:
        data = exceedances.at_edge().observations("GPD", [])
        excesses = data.values - data.lo
        error = excesses.std(ddof=1) / np.sqrt(data.n)
        with collected() as warned:
            sample = Ordered.of(data.values)
            data = limits.censoring(sample, lowest, Findings([]), data.lo).applied(data, [])
            mean = excesses.mean() if data.is_plain else np.nan
            row = {"mean_excess": mean + z * error * np.array([0, -1, 1])}
            try:
                row |= _by_likelihood(data, prob) | _by_posterior(data, period, prob, rng)
            except EVTError as refusal:
                if data.is_plain:
                    raise
                warned.append(Note(f"No fit. {refusal}"))
        notes += [text.prefixed(f"At {exceedances.shown}: ") for text in warned]
        if calendar is not None:
            row["dispersion"] = _dispersion(exceedances, *calendar, prob)
        cells = {(name, end): x for name in row for end, x in zip(_ENDS, row[name], strict=True)}
        rows.append({("exceedances", ""): data.n} | cells)
    index = pd.Index([whole.sign * each.threshold for each in tried], name="threshold")
    table = pd.DataFrame(rows, index)
    table.columns = pd.MultiIndex.from_tuples(table.columns)
    table.attrs.update(notes=notes, prob=prob, period=period, definition="recurrence")
    table.attrs.update(name=data.name, units=data.units)
    return table
