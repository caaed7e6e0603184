"""The model, and the same data by other methods."""

from functools import partial

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.errors import EVTError
from bayesevt.model.model import LINKS
from bayesevt.plots.fitted import method_name
from bayesevt.plots.levels import interval_name
from bayesevt.report import cells
from bayesevt.report.answer import period_cells, printed_levels, with_facts
from bayesevt.report.parts import WIDE, Facts, Items, Part, Plot, Section, Table, Text
from bayesevt.report.study import Study, in_a_sentence
from bayesevt.results import resampling
from bayesevt.results.comparison import compare
from bayesevt.results.regression import laws

_ENDS = ["estimate", "lower", "upper"]
#: From this many extremes on, the bootstrap is slow, and every estimator is tried only on request.
_LARGE = 2000
_LAWS = {
    "GEV": "The generalised extreme-value law (GEV) for each block's most extreme value",
    "GPD": "The generalised Pareto law (GPD) beyond a threshold, with an uncertain rate of events",
    "NHPP": "A Poisson process beyond a threshold, with the parameters of the annual extreme's GEV",
    "r-largest": "The joint law of each block's r most extreme values, with its GEV's parameters",
}
_PARAMETERS = {
    "mu": "Location, mu",
    "sigma": "Scale, sigma",
    "xi": "Shape, xi",
    "rate": "Exceedances a year",
    "threshold": "Threshold",
    "extremal_index": "Extremal index",
}
_INTERVALS = {"equal-tailed": "credible", "wald": "Wald", "profile": "profile"}


def _shape(study: Study, xi: pd.Series) -> str:
    meaning = "A positive shape is a heavy tail, 0 an exponential one, and a negative one a bound."
    if xi["lower"] == xi["upper"]:
        return f"{meaning} Here the prior fixes it at {xi['estimate']:g}."
    if xi["lower"] > 0:
        return f"{meaning} Here it is positive throughout its {study.interval}."
    if xi["upper"] < 0:
        return f"{meaning} Here it is negative throughout its {study.interval}."
    return f"{meaning} Here its {study.interval} includes 0, so the record does not settle which."


def without_formulas(study: Study) -> ExtremeValueModel | None:
    """The same model of the same extremes, with one law for them all."""
    predictors, options = study.model._predictors, setup_of(study.model).options
    if predictors is None or not predictors.data.formulas or predictors.data.thresholds is not None:
        return None
    return setup_of(study.model).changed(**dict.fromkeys(options.keys() & {"covariates", *LINKS}))


def _gain(study: Study) -> list[str]:
    try:
        if (plain := without_formulas(study)) is None or "mle" not in study.estimates:
            return []
        p = study.estimates["mle"].test(plain.fit("mle"))["p_value"].iloc[0]
    except EVTError:  # there is no MLE to test against
        return []
    verdict = "improve the fit" if p < 0.05 else "do not clearly improve the fit"
    return [f"The covariates {verdict} (likelihood ratio, {cells.p_equals(p)})."]


def model(study: Study) -> Section:
    posterior, named, predictors = (
        study.posterior,
        study.named(study.posterior),
        study.model._predictors,
    )
    tables = {"posterior": posterior.summary(prob=study.prob)[_ENDS]}
    tables |= {name: pd.concat([e.params, e.se], axis=1) for name, e in study.estimates.items()}
    numbers = pd.concat(tables, axis=1)
    shown = cells.by_row(numbers).rename(columns={"estimate": "Estimate", "se": "SE"}, level=1)
    shown = shown.rename(columns=method_name, level=0).rename(columns=_capital, level=1)
    shown.insert(0, ("", "Parameter"), [_PARAMETERS.get(name, name) for name in shown.index])
    numbers.columns = ["_".join(pair) for pair in numbers.columns]
    caption = (
        f"Parameters: the posterior median with its {study.interval}, and point estimates with "
        "their standard errors."
    )
    if study.varies:
        caption += " A coefficient in brackets is for one unit of that term of its formula."
    elif study.units:
        caption += f" Location and scale are in {study.units}."
    facts = {
        "Law": _LAWS[study.data.kind] + ", mirrored for minima" * (study.data.sign < 0),
        "Formulas": laws.facts(predictors).get("Model", "") if predictors else "",
        "Assumed": "The extremes are independent, and their law "
        + ("changes only as the formulas say" if study.varies else "is the same")
        + " throughout the record and in the time that the levels are used for",
        "Prior": posterior._prior_text,
        "Draws": f"{posterior._chains.method}; seed {study.seed}",
    }
    parts: list[Part] = [
        Facts({name: text for name, text in facts.items() if text}),
        Table("parameters", caption, shown, numbers.rename_axis("parameter").reset_index()),
    ]
    if "xi" in tables["posterior"].index:
        parts.append(Text(_shape(study, tables["posterior"].loc["xi"])))
    if posterior.prior.fixed_xi is None and "xi" in posterior._draws:
        caption = "What the data add to the prior for the shape."
        parts.append(Plot("prior-posterior", caption, partial(plots.prior_posterior, named)))
    if "mle" in study.estimates:
        draw = partial(
            plots.profile, study.named(study.estimates["mle"]), study.period, **study.asked
        )
        parts.append(Plot("profile", f"The {study.level} by the likelihood alone.", draw))
    findings = _gain(study)
    return Section("Model", [*parts[:2], *map(Text, findings), *parts[2:]], findings)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _by_period(study: Study) -> Table:
    names = {"estimate": "Level", "lower": "Lower", "upper": "Upper"}
    shown = printed_levels(study).drop(columns="predictive", level=1)
    shown = shown.rename(columns=method_name, level=0).rename(columns=names, level=1)
    shown.insert(0, ("", "Period"), period_cells(study))
    kinds = [f"the {interval_name(t)} of the {method_name(m)}" for m, t in study.levels.items()]
    caption = (
        f"Return levels{study.in_units}, by maximum likelihood (MLE)"
        f"{' and probability-weighted moments (PWM)' * ('pwm' in study.levels)} beside the "
        f"posterior. The bounds are {', '.join(kinds).replace('Posterior', 'posterior')}."
    )
    tables = {name: table[_ENDS].rename_axis(columns=None) for name, table in study.levels.items()}
    numbers = with_facts(study, pd.concat(tables, names=["method"]).reset_index())
    return Table("levels-by-method", caption, shown, numbers, study.row)


def _every_method(study: Study, table: pd.DataFrame) -> list[Part]:
    levels = cells.by_row(table[["return_level", "lower", "upper"]])
    names = [method_name(name) for name in table.index]
    marks = table["status"].map({"ok": "", "warning": " *", "failed": " *"})
    shown = {
        "Method": [name + mark for name, mark in zip(names, marks, strict=True)],
        "Shape": table["xi"].map(cells.shape),
        "Level": levels["return_level"],
        "Lower": levels["lower"],
        "Upper": levels["upper"],
        "Interval": table["interval"].map(lambda kind: _INTERVALS.get(kind, kind)),
    }
    caption = f"The {study.level}{study.in_units}, by every method for this model."
    caption += " * With a warning, or failed: see below." * any(marks)
    numbers = with_facts(study, table.rename_axis(columns=None).reset_index())
    labelled = table.copy()
    labelled.attrs = table.attrs | {"name": study.quantity, "units": study.units}
    draw, size = partial(plots.side_by_side, labelled), (WIDE, 0.9 + 0.25 * len(table))
    notes = [
        f"{name}: {study.reword(n)}" for name, n in zip(names, table["note"], strict=True) if n
    ]
    return [
        Table("methods", caption, pd.DataFrame(shown), numbers, 0, ("Interval",)),
        Plot("methods", "The same, with the posterior median as a dotted line.", draw, size),
        *([Items(notes, "small")] if notes else []),
    ]


def comparison(study: Study) -> Section:
    table, parts = study.comparison, list[Part]()
    if (
        table is None
        and study.model.n < _LARGE
        and (study.data.is_plain or study.data.may_be_exact)
    ):
        settings = study.prob, study.definition, resampling.RESAMPLES, study.seed
        table = compare(
            study.data, study.model._predictors, lambda: study.posterior, study.period, *settings
        )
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
