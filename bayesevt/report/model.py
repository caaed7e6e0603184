"""The model, its assumptions and its parameters."""

from functools import partial

import pandas as pd

from bayesevt import plots
from bayesevt.api.analysis import joined
from bayesevt.errors import EVTError
from bayesevt.families import GenExtreme
from bayesevt.report import formats
from bayesevt.report.parts import DataTable, Facts, Part, Plot, Section, Text
from bayesevt.report.refits import without_formulas
from bayesevt.report.study import Study
from bayesevt.results.wording import parameter_name

_OF_BLOCKS = "for each block's most extreme value"
#: By the model's title. Any other is that of a family for block maxima.
_DISTRIBUTIONS = {
    "GEV": f"The generalised extreme-value distribution (GEV) {_OF_BLOCKS}",
    "GPD": "The generalised Pareto distribution (GPD) for peaks over a threshold, with an "
    "uncertain rate of events",
    "NHPP": "A Poisson process beyond a threshold, with the parameters of the annual extreme's GEV",
    "r-largest": "The joint distribution of each block's r most extreme values, with its GEV's "
    "parameters",
}


def _facts(study: Study) -> Facts:
    title, known = study.setup.model.title, study.facts
    facts = {
        "Family": _DISTRIBUTIONS.get(title, f"The {title} distribution {_OF_BLOCKS}")
        + ", mirrored for minima" * (study.data.sign < 0),
        "Formulas": known.get("Model", ""),
        "Assumed": "The extremes are independent, and their distribution "
        + ("changes only as the formulas say" if study.varies else "is the same")
        + " throughout the record and in the time that the levels are used for",
        "Prior": known["Prior"],
        "Draws": known["Draws"],
    }
    return Facts({name: text for name, text in facts.items() if text})


def _table(study: Study, tables: dict[str, pd.DataFrame]) -> DataTable:
    shown = formats.by_row(joined(tables)).rename(columns=str.capitalize, level=1)
    shown = shown.rename(columns={"Se": "SE"}, level=1)
    shown.insert(0, ("", "Parameter"), [*map(parameter_name, shown.index)])
    numbers = pd.concat(tables, axis=1)
    numbers.columns = ["_".join(pair) for pair in numbers.columns]
    caption = (
        f"Parameters: the posterior median with its {study.interval}, and point estimates with "
        "their standard errors."
    )
    if study.varies:
        caption += " A coefficient in brackets is for one unit of that term of its formula."
    elif study.units:
        caption += f" Location and scale are in {study.units}."
    return DataTable("parameters", caption, shown, numbers.rename_axis("parameter").reset_index())


def _shape(study: Study, xi: pd.Series) -> str:
    meaning = "A positive shape is a heavy tail, 0 an exponential one, and a negative one a bound."
    if study.setup.model.family is not GenExtreme:
        meaning = "A negative shape gives the tail a bound, and a positive one gives it none."
    if xi["lower"] == xi["upper"]:
        return f"{meaning} Here the prior fixes it at {xi['estimate']:g}."
    if xi["lower"] > 0:
        return f"{meaning} Here it is positive throughout its {study.interval}."
    if xi["upper"] < 0:
        return f"{meaning} Here it is negative throughout its {study.interval}."
    return f"{meaning} Here its {study.interval} includes 0, so the record does not settle which."


def _gain(study: Study) -> list[str]:
    try:
        if (plain := without_formulas(study)) is None or "mle" not in study.estimates:
            return []
        p = study.estimates["mle"].test(plain.make().fit("mle"))["p_value"].iloc[0]
    except EVTError:  # there is no MLE to test against
        return []
    verdict = "improve the fit" if p < 0.05 else "do not clearly improve the fit"
    return [f"The covariates {verdict} (likelihood ratio, {formats.p_equals(p)})."]


def section(study: Study) -> Section:
    tables, findings = study.parameters, _gain(study)
    parts: list[Part] = [_facts(study), _table(study, tables), *map(Text, findings)]
    if "xi" in tables["posterior"].index:
        parts.append(Text(_shape(study, tables["posterior"].loc["xi"])))
        if study.posterior.prior.fixed_xi is None:
            caption = "What the data add to the prior for the shape."
            draw = partial(plots.prior_posterior, study.named(study.posterior))
            parts.append(Plot("prior-posterior", caption, draw))
    if "mle" in study.estimates:
        mle = study.named(study.estimates["mle"])
        draw = partial(plots.profile, mle, study.period, **study.asked)
        parts.append(Plot("profile", f"The {study.level} by the likelihood alone.", draw))
    return Section("Model", parts, findings)
