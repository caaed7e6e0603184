"""`fit_many`: its options, checked, and the way from the data to the Dataset."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayesevt import checks
from bayesevt.api.base import checked_prior
from bayesevt.api.many import dataset, inputs, running
from bayesevt.api.many.job import ENGINES, Job
from bayesevt.api.many.samples import Either, Given, Peaks, Taken, kept
from bayesevt.api.many.source import Source
from bayesevt.data.batch import Batch
from bayesevt.data.coverage import least_coverage
from bayesevt.data.dates import note_spelling
from bayesevt.data.exposure import Exposure
from bayesevt.data.findings import Findings
from bayesevt.data.labels import in_row_order
from bayesevt.data.limits import Limits
from bayesevt.data.maxima import Blocking, as_listed, blocks_a_year
from bayesevt.data.members import pooled_dims
from bayesevt.data.series import sign_of
from bayesevt.data.timeline import Timeline
from bayesevt.errors import EVTError
from bayesevt.inference.batch.batch import Question
from bayesevt.io.cf import Validity
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior
from bayesevt.results.periods import Periods

#: For each method, with its default first.
_INTERVALS = {"bayes": ["credible"], "mle": ["profile", "wald"], "pwm": ["fiducial", "wald"]}
#: Up to so many values in memory are looked through for series of annual extremes.
_FEW_VALUES = 1 << 24
_FEWEST_DRAWS = 200
#: The default of min_coverage=, which leaves out no block of coverage= unless it is given.
_HALF = 0.5


def fit_many(
    data: Any,
    *,
    dim: Any = None,
    periods: Any = (10, 100),
    method: str = "bayes",
    threshold: Any = None,
    quantile: float | None = None,
    run: Any = None,
    per_year: float | None = None,
    years: float | None = None,
    minima: bool = False,
    start_month: int | None = None,
    months: Any = None,
    min_coverage: float = _HALF,
    prob: float = 0.95,
    definition: str | None = None,
    interval: str | None = None,
    prior: Prior | None = None,
    draws: int = 1000,
    random_seed: Any = None,
    workers: int | None = None,
    progress: bool = True,
    censor: float | None = None,
    floor: float | None = None,
    cap: float | None = None,
    coverage: Any = None,
    where: Any = None,
    pool: Any = None,
) -> Any:
    """Fit every series of a DataArray along `dim`, or every column of a DataFrame.

    The model is the GEV. A dated series with several values a year is first reduced to annual
    maxima, for which `start_month`, `months` and `min_coverage` are those of `block_maxima`. With
    `threshold` (a number, or one for each series) or `quantile` (of each series), the model is the
    GPD, and `run`, `per_year`, `years` and `months` are those of `GPDModel`.

    `censor`, `floor`, `cap`, `coverage` and `where` are those of the single models. The last two
    run along time, or have any of the data's dimensions. `pool` names the dimension of an
    ensemble's members, or a list of them, which count as further years of each series.

    `method` is "bayes", with `prior`, `draws` and `random_seed`; "mle"; or "pwm". The result is a
    Dataset with `mu`, `sigma`, `xi` and `status`, and with `return_level`, `lower`, `upper` and
    `predictive` along `period`. The interval has the probability `prob`. It is the credible
    interval for "bayes", the profile interval for "mle" and the fiducial one for "pwm"; those two
    take `interval="wald"` too.

    `status` is 0 for a sound fit, and 1 for one that `doubts` gives reasons to doubt. A series
    that is masked (2), short (3), constant (4) or failed (5) has NaN, and stops nothing else.

    The fits run on `workers` threads, by default one a core, with a `progress` bar on a terminal
    or in a notebook. For a Dask array the result is lazy, and Dask's scheduler does the work.
    With a seed, neither the chunks nor the workers change it.
    """
    notes: list[str] = []
    sign = sign_of(minima)
    workers = running.cores() if workers is None else checks.whole(workers, "workers=")
    checks.flag(progress, "progress=")
    where, coverage = (in_row_order(x, data) if np.ndim(x) == 1 else x for x in (where, coverage))
    data, dim, index = inputs.labelled(data, dim, notes)
    pooled = [] if pool is None else pooled_dims(data, pool, dim)
    dataset.kept_coordinates(data, [dim, *pooled])
    timeline, order = Timeline.of(index)
    if timeline is not None:
        note_spelling(index, notes)
    beside = {"where=": where, "coverage=": coverage}
    variables = [data.variable] + [
        None if given is None else inputs.for_each_value(given, option, data, dim, index, notes)
        for option, given in beside.items()
    ]
    if order is not None:
        variables = [None if one is None else one.isel({dim: order}) for one in variables]
    source = Source(variables[0], dim, pooled, sign, Validity.of(data), *variables[1:])
    notes += source.notes
    limits, levels = Limits.of(sign, censor, floor, cap), xr.Variable((), np.nan)
    least = None if min_coverage is _HALF else least_coverage(min_coverage)
    samples: Given | Taken | Either | Peaks
    if threshold is None and quantile is None:
        of_peaks = {"quantile": quantile, "run": run, "years": years}
        _refuse(of_peaks, "the GPD. Give threshold= or quantile=")
        options = Blocking("year", start_month, months, per_year, min_coverage)
        samples = _of_blocks(source, timeline, options, least, limits, notes)
        clock = Periods("years" if samples.per_year else "blocks", sign)
    else:
        of_blocks = {"start_month": start_month, "min_coverage": None if least == _HALF else least}
        of_blocks |= {"censor": censor, "coverage": coverage}
        _refuse(of_blocks, "annual maxima. Leave it out, or leave out the threshold")
        if threshold is not None and quantile is not None:
            raise EVTError("Give threshold= or quantile=, not both.")
        if threshold is not None:
            levels = inputs.thresholds(threshold, data, list(source.sizes))
        exposure = Exposure.of(timeline, per_year, years, months)
        samples = Peaks.of(limits, source.shape, exposure, quantile, run, where is not None, notes)
        clock = Periods("years", sign, "recurrence")

    method = checks.choice(method, "method=", ENGINES)
    if method != "bayes":
        _refuse({"prior": prior}, "method='bayes'")
    elif checks.draws(draws) < _FEWEST_DRAWS:
        notes.append(f"Took {_FEWEST_DRAWS} draws, the fewest that can place an interval's ends.")
    kinds, definition = _INTERVALS[method], clock.definition(definition)
    periods, rates = clock.rates(periods, definition)
    if np.unique(periods).size < periods.size:
        raise EVTError("periods= holds a period twice. Give each once.")
    question = Question(
        method,
        periods,
        rates,
        definition,
        checks.number(prob, "prob=", 0, 1),
        checks.choice(interval or kinds[0], f"For method={method!r}, interval=", kinds),
        _suitable(prior, isinstance(samples, Peaks), sign),
        max(checks.draws(draws), _FEWEST_DRAWS),
        _seed(random_seed),
        sign,
    )
    job = Job(samples, question, source.valid)
    if source.data.chunks is None:
        rows = running.now(job, source, levels, workers, progress)
    else:
        rows = running.later(job, source, levels)
    return dataset.assemble(rows, data, [dim, *pooled], question, clock, notes)


def _of_blocks(
    source: Source,
    timeline: Timeline | None,
    options: Blocking,
    least: float | None,
    limits: Limits,
    notes: list[str],
) -> Given | Taken | Either:
    """`least` is `min_coverage=` if it was given."""
    size, restricted, weighted = (
        source.shape[1],
        source.where is not None,
        source.coverage is not None,
    )
    if options.per_year is not None:
        if timeline is not None:
            raise EVTError("The dates give the years. Leave out per_year=.")
        per_year = checks.number(options.per_year, "per_year=", above=0)
        options = replace(options, block=max(round(per_year), 1))
    elif timeline is None and not (options.start_month is None and options.months is None):
        raise EVTError("start_month= and months= need dates along dim=.")
    elif timeline is None or options.keeps(timeline, np.ones(size, bool)):
        if restricted:
            raise EVTError(
                "where= chooses among the values of a series, and these are block extremes."
            )
        if timeline is not None:
            as_listed(np.ones(size), timeline, Findings(notes))
        if (blocks := blocks_a_year(timeline, size, notes)) is None:
            notes.append(
                "Each value is taken as a block's extreme. The blocks are not known to be years, "
                "so return periods are in blocks. If each block is a year, read them as years."
            )
        repeats = timeline is not None and timeline.repeats
        return Given(limits, blocks, timeline if repeats else None, weighted, least)

    # Dated annual extremes, set side by side in one table, have many dates a year between them.
    listed = np.zeros(1, bool)
    at_hand = source.data.chunks is None and source.data.size <= _FEW_VALUES
    if timeline is not None and not restricted and at_hand and _sparse_at_first(source, timeline):
        values = source.read()[..., : source.shape[0], :]
        listed = kept(values, timeline, options)
        if listed.any() and (listed | np.isnan(values).all(axis=(-2, -1))).all():
            return Given(limits, 1.0, timeline, weighted, least)
    if weighted:
        raise EVTError(
            "coverage= is for block extremes that were taken elsewhere. The data are series, "
            "whose own gaps give the coverage."
        )
    taken = Taken.of(limits, size, timeline, options, restricted, notes)
    unseen = timeline is not None and timeline.durations is None and not (at_hand or restricted)
    return Either(Given(limits, 1.0, timeline), taken, options) if listed.any() or unseen else taken


def _sparse_at_first(source: Source, timeline: Timeline) -> bool:
    """A quick test: whether some series has as few values in its first rows as annual ones have."""
    first = source.read(rows=slice(int(2 * timeline.span) + 20))[..., : source.shape[0], :]
    return bool(timeline.could_be_annual((~np.isnan(first)).any(axis=-2).sum(axis=-1)).any())


def _refuse(options: dict[str, Any], purpose: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise EVTError(f"{name}= is for {purpose}.")


def _suitable(prior: Any, is_gpd: bool, sign: int) -> Prior:
    """The prior, unless it suits no series of this model."""
    one = np.ones(1)
    probe = Batch(np.arange(1.0, 6)[None], np.array([5]), one, None, 0 * one if is_gpd else None)
    chosen = checked_prior(prior)
    chosen.check(Model(probe.observations(0, sign)))
    return chosen


def _seed(random_seed: Any) -> int:
    """A whole number that gives the same result again, and that a file can hold."""
    rng = checks.generator(random_seed)
    if isinstance(random_seed, numbers.Integral) and int(random_seed) < 2**63:
        return int(random_seed)
    return int(rng.integers(2**31))
