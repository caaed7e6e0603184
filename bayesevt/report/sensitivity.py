"""How much the answer moves with the prior, the threshold and the data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.bayes import priors
from bayesevt.errors import EVTError
from bayesevt.models.base import FEWEST, Model, check_extremes
from bayesevt.models.blocks import GEVModel
from bayesevt.models.peaks import GPDModel, ThresholdModel
from bayesevt.plots import style, threshold_choice
from bayesevt.plots.forest import draw_rows
from bayesevt.plots.history import located
from bayesevt.records.extremes import Extremes
from bayesevt.report import cells
from bayesevt.report.answer import with_facts
from bayesevt.report.evidence import dates
from bayesevt.report.parts import WIDE, Items, Part, Plot, Section, Table, Text
from bayesevt.report.study import Study, cautions, in_a_sentence
from bayesevt.results.posterior import Posterior

Cases = dict[str, Callable[[], Posterior]]
_LEVEL = ["estimate", "lower", "upper", "predictive"]
_PRIORS = {
    "Default prior": priors.default,
    "Flat prior": priors.flat,
    "Martins-Stedinger prior": priors.martins_stedinger,
    "Penalised complexity prior": priors.penalised_complexity,
    "Maximal data information prior": priors.mdi,
}


def _sampled(study: Study, make: Callable[[], Model], prior: Any = None) -> Callable[[], Posterior]:
    options: dict[str, Any] = {"prior": prior or study.posterior.prior, **study.sampling}
    return lambda: make().sample(**options)


def _priors(study: Study) -> Cases:
    others = {name: make() for name, make in _PRIORS.items() if make() != study.posterior.prior}
    return {name: _sampled(study, lambda: study.model, prior) for name, prior in others.items()}


def _thresholds(study: Study) -> Cases:
    model, data = study.model, study.data
    if not isinstance(model, ThresholdModel):
        return {}
    if data.candidates is not None:
        rows = np.linspace(0, len(data.candidates) - 1, 5).round().astype(int)
        levels = np.unique([*data.candidates[rows, 0], data.frame.lo])
    else:  # halfway between recorded values, so that rounding does not shift the excesses
        values = data.sign * model._source.dropna().to_numpy()
        distinct, above = np.unique(values), np.count_nonzero(values > data.frame.lo)
        shares = above * np.array([3, 2, 1.4, 0.7, 0.5, 0.33]) / values.size
        at = np.searchsorted(distinct, np.quantile(values, 1 - shares[shares < 1]))
        at = np.unique(at[at > 0])
        levels = (distinct[at - 1] + distinct[at]) / 2
        levels = levels[[np.count_nonzero(values > u) not in (above, *range(10)) for u in levels]]
    return {
        f"Threshold {cells.exact(u)}": _sampled(
            study, partial(model._changed, threshold=u, thresholds=None)
        )
        for u in (float(f"{data.sign * level:.10g}") for level in levels)
    }


def _kept(data: Extremes, rows: Any) -> Extremes:
    """The same sample with only these blocks or peaks."""
    values = data.values[rows]
    points = values[values > (-np.inf if data.censor is None else data.censor)]
    check_extremes(points, "extremes", "", [])
    count = data.count and replace(data.count, n=values.size)
    coverage = None if data.coverage is None else data.coverage[rows]
    return replace(data, values=values, count=count, coverage=coverage, labels=None)


def _without_the_top(model: Model) -> Model:
    def rest(data: Extremes) -> Extremes:
        first = data.values if data.count else data.values[:, 0]
        return _kept(data, np.arange(first.size) != first.argmax())

    return Model(rest(model._data), model._averaged_over and rest(model._averaged_over))


def _data(study: Study) -> Cases:
    model, data = study.model, study.data
    what = "value" if data.kind != "r-largest" else "value's block"
    makers: dict[str, Callable[[], Model]] = {}
    makers[f"Without the {study.extreme} {what}"] = partial(_without_the_top, model)
    course, at, is_whole = located(model, study.series)
    timeline = course.timeline
    if data.count is None and timeline is not None and len(data.values) >= 8 * FEWEST:
        at = at[np.nonzero(~np.isnan(data.values))[1] == 0]
        for rows in np.array_split(np.argsort(at), 2):
            name = "Only {} to {}".format(*dates(course, at[rows[[0, -1]]], years=True))
            makers[name] = partial(lambda rows: Model(_kept(data, rows)), rows)
    if is_whole and timeline is not None and timeline.durations is not None and timeline.span > 10:
        minima = data.sign < 0
        if data.count is not None and not timeline.one_a_year:
            name = f"GEV of annual {'minima' if minima else 'maxima'}"
            makers[name] = partial(GEVModel, course.series, minima=minima)
        elif any("of each calendar year" in n or "of each year from" in n for n in data.notes):
            options: dict[str, Any] = {"threshold": "auto", "run": "auto", "minima": minima}
            makers["GPD of cluster peaks"] = partial(GPDModel, course.series, **options)
    return {name: _sampled(study, make) for name, make in makers.items()}


def _row(study: Study, sample: Callable[[], Posterior]) -> dict[str, Any]:
    with cautions() as warned:
        try:
            posterior = sample()
            level = posterior.return_level(study.period, **study.asked).iloc[0]
        except EVTError as error:
            return {"note": f"No fit. {error}"}
    n = posterior._data.n if posterior.thresholds is None else np.nan
    xi = np.median(posterior._theta[2])
    return {"n": n, "xi": xi, **level, "note": " ".join(w for w in warned if w not in study.notes)}


def _table(study: Study, rows: pd.DataFrame) -> list[Part]:
    levels = cells.by_row(rows[_LEVEL]).rename(columns=str.capitalize)
    shown = pd.DataFrame(
        {
            "Case": [name + " *" * bool(note) for name, note in rows["note"].items()],
            "Extremes": rows["n"].map(lambda n: "-" if np.isnan(n) else f"{n:,.0f}"),
            "Shape": rows["xi"].map(cells.shape),
        }
    ).join(levels.rename(columns={"Estimate": "Level"}))
    notes: dict[str, list[str]] = {}
    for name, note in rows["note"][rows["note"] != ""].items():
        notes.setdefault(study.reword(note), []).append(name)
    caption = f"The {study.level}{study.in_units}, with one thing changed at a time."
    afresh = any(study.model._options.get(name) is not None for name in ("run", "separation"))
    caption += " Clusters are found afresh at each threshold." * (afresh and bool(study.data.count))
    caption += " * With a warning, or no fit: see below." * bool(notes)
    along = f"{style.with_units(study.level, study.units)}, with its {study.interval}"
    draw = partial(draw_rows, rows.dropna(subset="estimate"), along, marked=0)
    size = WIDE, 0.9 + 0.24 * rows["estimate"].count()
    numbers = with_facts(study, rows.rename_axis("case").reset_index().assign(period=study.period))
    listed = [f"{'; '.join(names)}: {note}" for note, names in notes.items()]
    return [
        Table("sensitivity", caption, shown, numbers, 0),
        Plot("sensitivity", "The same, with the answer as a dotted line.", draw, size),
        *([Items(listed, "small")] if listed else []),
    ]


def _threshold_plots(study: Study) -> list[Part]:
    parts: list[Part] = [Text("The choice of threshold", "heading")]
    model, seed = study.named(study.model), study.sampling["random_seed"]
    try:
        table = threshold_choice.table_of(
            model, period=study.period, prob=study.prob, random_seed=seed
        )
    except EVTError as error:
        return [*parts, Text(study.reword(str(error)))]
    shown = [
        ("mean-residual-life", "straight from where the law holds", plots.mean_residual_life),
        ("stability", "level from where the law holds; by the default prior", plots.stability),
    ]
    if "dispersion" in table and table["dispersion"]["estimate"].count():
        shown.append(("dispersion", "near 1 where the events are independent", plots.dispersion))
    names = {"stability": "The shape", "dispersion": "The dispersion of the yearly counts"}
    parts += [
        Plot(key, f"{names.get(key, 'The mean excess')}: {how}.", partial(plot, table))
        for key, how, plot in shown
    ]
    if (weights := study.posterior.thresholds) is not None:
        caption = "The weight of each threshold in the answer."
        parts.append(Plot("threshold-weights", caption, partial(plots.threshold_weights, model)))
        parts.append(Table("threshold-weights", "", None, weights.reset_index()))
    return parts


def section(study: Study) -> Section:
    groups = {"priors": _priors(study), "thresholds": _thresholds(study), "data": _data(study)}
    cases: Cases = {"As reported": lambda: study.posterior}
    for group in groups.values():
        cases |= group
    found = {name: _row(study, sample) for name, sample in cases.items()}
    rows = pd.DataFrame.from_dict(found, "index").reindex([*found])[["n", "xi", *_LEVEL, "note"]]
    levels, say, findings = rows["estimate"], study.rounded, []
    for name in ("priors", "thresholds"):
        if (moved := levels[[*groups[name]]].dropna()).size:
            findings.append(f"Other {name} give {study.between(moved.min(), moved.max())}.")
    without = next(iter(groups["data"]))
    if np.isfinite(levels[without]):
        findings.append(f"{without} it is {say(levels[without])}.")
    # Half a record is expected to stray, so it counts only if its own interval misses the answer.
    answer = study.answer
    outside = (levels < answer["lower"]) | (levels > answer["upper"])
    apart = (rows["lower"] > answer["estimate"]) | (rows["upper"] < answer["estimate"])
    outside &= apart | ~rows.index.str.startswith("Only")
    strays = [f"{in_a_sentence(name)} ({say(level)})" for name, level in levels[outside].items()]
    doubts = [f"The {study.level} leaves its interval in these cases: {'; '.join(strays)}."]
    opening = " ".join([f"The {study.level} is {say(answer['estimate'])} as reported.", *findings])
    has_threshold = isinstance(study.model, ThresholdModel)
    parts = [
        Text(opening + " The model has no threshold." * (not has_threshold)),
        *_table(study, rows),
    ]
    parts += _threshold_plots(study) if has_threshold else []
    return Section("How much the answer moves", parts, findings, doubts if strays else [])
