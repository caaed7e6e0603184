"""How much the answer moves with the prior, the threshold and the data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.errors import EVTError, collected
from bayesevt.plots import threshold_choice
from bayesevt.report import alternatives, formats, refits
from bayesevt.report.parts import DataTable, Part, Plot, Section, Text
from bayesevt.report.study import Study, in_a_sentence
from bayesevt.results.model_result import fitted_of
from bayesevt.results.posterior import Posterior


def _row(study: Study, sample: Callable[[], Posterior]) -> dict[str, Any]:
    with collected() as warned:
        try:
            posterior = sample()
            at: Any = study.at if posterior.covariates is not None else None
            level = posterior.return_level(study.period, **study.asked | {"at": at}).iloc[0]
        except EVTError as error:
            return {"note": f"No fit. {error}"}
    fitted = fitted_of(posterior)
    own = [note for note in warned if note not in [*study.notes, *study.warned]]
    return {
        "n": fitted.data.n if posterior.thresholds is None else np.nan,
        "xi": np.median(fitted.at(at).distribution.xi),
        **level,
        "note": " ".join(own),
    }


def _table(study: Study, rows: pd.DataFrame) -> list[Part]:
    caption = f"The {study.level}{study.in_units}, with one thing changed at a time."
    afresh = any(study.setup.options.get(name) is not None for name in ("run", "separation"))
    caption += " Clusters are found afresh at each threshold." * (afresh and bool(study.data.count))
    numbers = rows.rename_axis("case").reset_index().assign(period=study.period)
    rows = rows.rename_axis("Case").assign(doubt=rows["note"] != "")
    return alternatives.parts(study, "sensitivity", caption, rows, numbers)


def _threshold_plots(study: Study) -> list[Part]:
    parts: list[Part] = [Text("The choice of threshold", "heading")]
    if study.data.thresholds is not None:
        return []
    if study.varies:
        parts.append(Text("These figures are of fits without the covariates."))
    try:
        table = threshold_choice.table_of(
            study.model, period=study.period, prob=study.prob, random_seed=study.seed
        )
    except EVTError as error:
        return [*parts, Text(study.reword(str(error)))]
    table.attrs.update(name=study.quantity, units=study.units)
    shown = [
        ("mean-residual-life", "straight from where the GPD holds", plots.mean_residual_life),
        ("stability", "level from where the GPD holds; by the default prior", plots.stability),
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
        draw = partial(plots.threshold_weights, study.named(study.posterior))
        parts.append(Plot("threshold-weights", caption, draw))
        parts.append(DataTable("threshold-weights", "", None, weights.reset_index()))
    return parts


def section(study: Study) -> Section:
    groups = {"priors": refits.of_priors(study), "thresholds": refits.of_thresholds(study)}
    groups |= {"extreme": refits.of_the_extreme(study), "halves": refits.of_halves(study)}
    groups |= {"extremes": refits.of_other_extremes(study), "models": refits.of_models(study)}
    found = {"As reported": _row(study, lambda: study.posterior)}
    for group in groups.values():
        found |= {name: _row(study, partial(refit.sample, study)) for name, refit in group.items()}
    columns = ["n", *["xi"] * study.setup.model.family.has_shape, *formats.LEVEL_HEADS, "note"]
    rows = pd.DataFrame.from_dict(found, "index").reindex([*found])[columns]
    levels, say, findings = rows["estimate"], study.rounded, []
    for name in ("priors", "thresholds"):
        if (moved := levels[[*groups[name]]].dropna()).size:
            findings.append(f"Other {name} give {study.between(moved.min(), moved.max())}.")
    for without in [*groups["extreme"], *groups["models"]]:
        if np.isfinite(levels[without]):
            findings.append(f"{without} it is {say(levels[without])}.")
    # Half a record is expected to stray, so it counts only if its own interval misses the answer.
    answer = study.answer
    outside = (levels < answer["lower"]) | (levels > answer["upper"])
    apart = (rows["lower"] > answer["estimate"]) | (rows["upper"] < answer["estimate"])
    outside &= apart | ~rows.index.isin([*groups["halves"]])
    outside &= ~rows.index.isin([*groups["models"]])
    strays = [f"{in_a_sentence(name)} ({say(level)})" for name, level in levels[outside].items()]
    doubts = [f"The {study.level} leaves its interval in these cases: {'; '.join(strays)}."]
    opening = " ".join([f"The {study.level} is {say(answer['estimate'])} as reported.", *findings])
    has_threshold = study.data.threshold is not None
    parts = [
        Text(opening + " The model has no threshold." * (not has_threshold)),
        *_table(study, rows),
    ]
    parts += _threshold_plots(study) if has_threshold else []
    return Section("How much the answer moves", parts, findings, doubts if strays else [])
