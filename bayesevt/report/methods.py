"""The same data by other methods."""

import numpy as np
import pandas as pd

from bayesevt.api.analysis import joined
from bayesevt.inference.estimators.methods import offered
from bayesevt.report import alternatives, formats
from bayesevt.report.parts import DataTable, Part, Section, Text
from bayesevt.report.study import Study, in_a_sentence
from bayesevt.results.wording import ENDS, interval_name, method_name

#: From this many extremes on, the bootstrap is slow, and every estimator is tried only on request.
_LARGE = 2000
_INTERVALS = {"equal-tailed": "credible", "wald": "Wald"}


def _by_period(study: Study) -> DataTable:
    shown = formats.by_row(joined(study.levels)).drop(columns="predictive", level=1)
    shown = shown.rename(columns=formats.LEVEL_HEADS, level=1)
    shown.insert(0, ("", "Period"), study.period_cells)
    kinds = [f"the {interval_name(t)} of the {method_name(m)}" for m, t in study.levels.items()]
    pwm = " and probability-weighted moments (PWM, or L-moments)" * ("pwm" in study.levels)
    caption = (
        f"Return levels{study.in_units}, by maximum likelihood (MLE){pwm} beside the posterior. "
        f"The bounds are {', '.join(kinds).replace('Posterior', 'posterior')}."
    )
    tables = {name: table[ENDS].rename_axis(columns=None) for name, table in study.levels.items()}
    numbers = study.with_facts(pd.concat(tables, names=["method"]).reset_index())
    return DataTable("levels-by-method", caption, shown, numbers, study.row)


def _every_method(study: Study, table: pd.DataFrame) -> list[Part]:
    rows = table.rename(index=method_name, columns={"return_level": "estimate"}).assign(
        Interval=[_INTERVALS.get(kind, kind) for kind in table["interval"]],
        doubt=table["status"].to_numpy() != "ok",
    )
    caption = f"The {study.level}{study.in_units}, by every method for this model."
    numbers = table.rename_axis(columns=None).reset_index()
    return alternatives.parts(study, "methods", caption, rows.rename_axis("Method"), numbers)


def section(study: Study) -> Section:
    table, parts = study.comparison, list[Part]()
    has_others = len(offered(study.setup.model)) > len(study.estimates)
    if table is None and study.model.n < _LARGE and has_others:
        table = study.compare_methods()
    levels = [level["estimate"].iloc[study.row] for level in study.levels.values()]
    if study.estimates:
        parts.append(_by_period(study))
    if table is not None and len(table) > len(study.levels):
        parts += _every_method(study, table)
        levels = [*levels, *table["return_level"][table["status"] == "ok"]]
    if len(levels) == 1:
        return Section("Comparison of methods", [Text("No other method could fit these data.")])
    low, high = np.nanmin(levels), np.nanmax(levels)
    which = "" if table is None or all(table["status"] == "ok") else "that raise no warning "
    found = f"The methods {which}give {study.between(low, high)}."
    opening = (
        f"For the {study.level}, {in_a_sentence(found)} They use the same data, so their agreement "
        "does not narrow the interval."
    )
    return Section("Comparison of methods", [Text(opening), *parts], [found])
