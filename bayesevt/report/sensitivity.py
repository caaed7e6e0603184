"""How much the answer moves with the prior, the threshold and the data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.api.base import setup_of
from bayesevt.api.peaks import ThresholdModel
from bayesevt.errors import EVTError, collected
from bayesevt.plots import style, threshold_choice
from bayesevt.plots.forest import draw_rows
from bayesevt.report import cases, cells
from bayesevt.report.answer import with_facts
from bayesevt.report.parts import WIDE, Items, Part, Plot, Section, Table, Text
from bayesevt.report.study import Study, in_a_sentence
from bayesevt.results.posterior import Posterior

_LEVEL = ["estimate", "lower", "upper", "predictive"]


def _row(study: Study, sample: Callable[[], Posterior]) -> dict[str, Any]:
    with collected() as warned:
        try:
            posterior = sample()
            at: Any = study.at if posterior.covariates is not None else None
            level = posterior.return_level(study.period, **study.asked | {"at": at}).iloc[0]
        except EVTError as error:
            return {"note": f"No fit. {error}"}
    n = posterior._data.n if posterior.thresholds is None else np.nan
    xi = np.median(posterior._at(at)._tails[0].xi)
    return {
        "n": n,
        "xi": xi,
        **level,
        "note": " ".join(w for w in warned if w not in [*study.notes, *study.warned]),
    }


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
    afresh = any(
        setup_of(study.model).options.get(name) is not None for name in ("run", "separation")
    )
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
    model, seed = study.named(study.model), study.seed
    if setup_of(model).thresholds is not None:
        return []
    if study.varies:
        parts.append(Text("These figures are of fits without the covariates."))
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
    groups = {"priors": cases.of_priors(study), "thresholds": cases.of_thresholds(study)}
    groups |= {"data": cases.of_data(study), "models": cases.of_models(study)}
    every: cases.Cases = {"As reported": lambda: study.posterior}
    for group in groups.values():
        every |= group
    found = {name: _row(study, sample) for name, sample in every.items()}
    rows = pd.DataFrame.from_dict(found, "index").reindex([*found])[["n", "xi", *_LEVEL, "note"]]
    levels, say, findings = rows["estimate"], study.rounded, []
    for name in ("priors", "thresholds"):
        if (moved := levels[[*groups[name]]].dropna()).size:
            findings.append(f"Other {name} give {study.between(moved.min(), moved.max())}.")
    for without in [next(iter(groups["data"])), *groups["models"]]:
        if np.isfinite(levels[without]):
            findings.append(f"{without} it is {say(levels[without])}.")
    # Half a record is expected to stray, so it counts only if its own interval misses the answer.
    answer = study.answer
    outside = (levels < answer["lower"]) | (levels > answer["upper"])
    apart = (rows["lower"] > answer["estimate"]) | (rows["upper"] < answer["estimate"])
    outside &= apart | ~rows.index.str.startswith("Only")
    outside &= ~rows.index.isin([*groups["models"]])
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
