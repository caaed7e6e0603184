"""The refits of a report, each with one thing changed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesevt.api import priors
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.api.blocks import GEVModel
from bayesevt.api.peaks import GPDModel, ThresholdModel
from bayesevt.data.findings import Findings
from bayesevt.data.observations import Observations
from bayesevt.data.ordered import FEWEST, Ordered
from bayesevt.errors import Topic, about
from bayesevt.plots.history import located
from bayesevt.report import cells
from bayesevt.report.methods import without_formulas
from bayesevt.report.record import dates
from bayesevt.report.study import Study
from bayesevt.results.posterior import Posterior

Cases = dict[str, Callable[[], Posterior]]
_PRIORS = {
    "Default prior": priors.default,
    "Flat prior": priors.flat,
    "Martins-Stedinger prior": priors.martins_stedinger,
    "Penalised complexity prior": priors.penalised_complexity,
    "Maximal data information prior": priors.mdi,
}


def _sampled(
    study: Study, make: Callable[[], ExtremeValueModel], prior: Any = None
) -> Callable[[], Posterior]:
    options: dict[str, Any] = {"prior": prior or study.posterior.prior, **study.sampling}
    return lambda: make().sample(**options)


def of_priors(study: Study) -> Cases:
    others = {name: make() for name, make in _PRIORS.items() if make() != study.posterior.prior}
    fewer = [*others.items()][: 2 if study.varies else None]  # NUTS takes seconds for each
    return {name: _sampled(study, lambda: study.model, prior) for name, prior in fewer}


def of_thresholds(study: Study) -> Cases:
    model, data = study.model, study.data
    if not isinstance(model, ThresholdModel):
        return {}
    if setup_of(model).thresholds is not None:
        q = setup_of(model).options["quantile"]
        if q is None:
            return {}
        tail = 1 - q if q > 0.5 else q
        moved = [round(1 - t if q > 0.5 else t, 10) for t in (2 * tail, tail / 2) if t < 0.5]
        makers = {
            f"Threshold at the {q:g} quantile": partial(setup_of(model).changed, quantile=q)
            for q in moved
        }
        return {name: _sampled(study, make) for name, make in makers.items()}
    if data.candidates is not None:
        rows = np.linspace(0, len(data.candidates) - 1, 5).round().astype(int)
        levels = np.unique([*data.candidates[rows, 0], data.lo])
    else:  # halfway between recorded values, so that rounding does not shift the excesses
        values = data.sign * setup_of(model).series.dropna().to_numpy()
        distinct, above = np.unique(values), np.count_nonzero(values > data.lo)
        shares = (
            above
            * np.array([2, 0.5] if study.varies else [3, 2, 1.4, 0.7, 0.5, 0.33])
            / values.size
        )
        at = np.searchsorted(distinct, np.quantile(values, 1 - shares[shares < 1]))
        at = np.unique(at[at > 0])
        levels = (distinct[at - 1] + distinct[at]) / 2
        levels = levels[[np.count_nonzero(values > u) not in (above, *range(10)) for u in levels]]
    return {
        f"Threshold {cells.exact(u)}": _sampled(
            study, partial(setup_of(model).changed, threshold=u, thresholds=None)
        )
        for u in (float(f"{data.sign * level:.10g}") for level in levels)
    }


def _kept(data: Observations, rows: Any) -> Observations:
    """The same sample with only these blocks or peaks."""
    values = data.values[rows]
    points = values[values > (-np.inf if data.censor is None else data.censor)]
    Ordered.of(points).check("extremes", "", Findings([]))
    exposed = 0 if data.exposure is None else data.exposure.size
    every = np.append(np.arange(len(data.values))[rows], len(data.values) + np.arange(exposed))
    table = data.covariates
    return replace(
        data,
        values=values,
        count=data.count and replace(data.count, n=values.size),
        coverage=None if data.coverage is None else data.coverage[rows],
        limits=None if data.limits is None else data.limits[rows],
        covariates=None if table is None else table.iloc[every].reset_index(drop=True),
        thresholds=None if data.thresholds is None else data.thresholds[every],
        labels=None,
    )


def _only(model: ExtremeValueModel, rows: Any) -> ExtremeValueModel:
    return ExtremeValueModel(_kept(model._data, rows))


def _without_the_top(model: ExtremeValueModel) -> ExtremeValueModel:
    def rest(data: Observations) -> Any:
        first = data.values if data.count else data.values[:, 0]
        if data.limits is not None:  # an interval ranks by the least that it is known to be
            first = np.where(data.intervals, data.limits[:, 0], first)
        return np.arange(first.size) != first.argmax()

    fewer, lowest = _only(model, rest(model._data)), setup_of(model).averaged
    return fewer if lowest is None else ExtremeValueModel(fewer._data, _kept(lowest, rest(lowest)))


def of_models(study: Study) -> Cases:
    """Simpler ones, which are expected to differ."""
    model, makers = study.model, dict[str, Callable[[], Any]]()
    predictors = model._predictors
    if predictors is not None and predictors.data.formulas and predictors.data.thresholds is None:
        makers["Without the covariates"] = partial(without_formulas, study)
    if study.history:
        makers["Without the historical years"] = partial(setup_of(model).changed, historical=None)
    return {name: _sampled(study, make) for name, make in makers.items()}


def of_data(study: Study) -> Cases:
    """The first is without the most extreme value."""
    model, data = study.model, study.data
    what = "gauged " * bool(study.history) + (
        "value" if data.kind != "r-largest" else "value's block"
    )
    makers: dict[str, Callable[[], ExtremeValueModel]] = {}
    makers[f"Without the {study.extreme} {what}"] = partial(_without_the_top, model)
    if study.varies or study.history:
        return {name: _sampled(study, make) for name, make in makers.items()}
    course, at, is_whole = located(model, study.series)
    timeline = course.timeline
    if data.count is None and timeline is not None and len(data.values) >= 8 * FEWEST:
        at = at[np.nonzero(~np.isnan(data.values))[1] == 0]
        for rows in np.array_split(np.argsort(at), 2):
            name = "Only {} to {}".format(*dates(course, at[rows[[0, -1]]], years=True))
            makers[name] = partial(_only, model, rows)
    if is_whole and timeline is not None and timeline.durations is not None and timeline.span > 10:
        minima = data.sign < 0
        same: dict[str, Any] = {
            name: setup_of(model).options.get(name)
            for name in ("floor", "cap", "months", "where", "pool")
        }
        series = (
            course.series
            if same["where"] is None and same["pool"] is None
            else setup_of(model).given
        )
        if data.count is not None and not timeline.one_a_year:
            name = f"GEV of annual {'minima' if minima else 'maxima'}"
            makers[name] = partial(GEVModel, series, minima=minima, **same)
        elif about(data.notes, Topic.ANNUAL_BLOCKS):
            options: dict[str, Any] = {"threshold": "auto", "run": "auto", "minima": minima}
            makers["GPD of cluster peaks"] = partial(GPDModel, series, **options, **same)
    return {name: _sampled(study, make) for name, make in makers.items()}
