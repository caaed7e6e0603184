"""The answer, which comes first."""

from functools import partial

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.errors import as_noted
from bayesevt.model.risk import rate_of_period
from bayesevt.plots.fitted import noun_of
from bayesevt.report import cells
from bayesevt.report.parts import WIDE, Items, Part, Plot, Section, Table, Text
from bayesevt.report.study import Study

#: A period of more than this many lengths of the record is marked as an extrapolation.
_REACH = 3
_LIFE = 50


def _known(study: Study) -> float:
    return study.length + study.history


def printed_levels(study: Study) -> pd.DataFrame:
    """Every method's levels as text, with the terminal's digits."""
    named = {name: table.rename_axis(columns=None) for name, table in study.levels.items()}
    return cells.by_row(pd.concat(named, axis=1))


def period_cells(study: Study) -> list[str]:
    periods = study.levels["posterior"].index
    return [
        cells.exact(period) + "\u00a0†" * bool(period > _REACH * _known(study))
        for period in periods
    ]


def with_facts(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """For a CSV file, which travels without its caption."""
    facts = {"prob": study.prob, "definition": study.definition, "period_unit": f"{study.unit}s"}
    facts |= {"at": study.where.removeprefix(" at ")} if study.at else {}
    return table.assign(**facts, quantity=study.quantity or "", units=study.units or "")


def _chance(expected: float) -> str:
    """Of at least one event."""
    percent = -100 * np.expm1(-expected)
    return "over 99%" if percent > 99 else f"{cells.roughly(percent)}%"


def _table(study: Study) -> Table:
    levels, text = study.levels["posterior"], printed_levels(study)["posterior"]
    rates = rate_of_period(levels.index.to_numpy(dtype=float), study.definition)
    columns = {
        f"Period ({study.unit}s)": period_cells(study),
        f"Chance a {study.unit}": [_chance(rate) for rate in rates],
        "Level": text["estimate"].to_numpy(),
        "Lower": text["lower"].to_numpy(),
        "Upper": text["upper"].to_numpy(),
        "Predictive": text["predictive"].to_numpy(),
    }
    caption = (
        f"Return levels{study.in_units}: the posterior median, its {study.interval}, and the "
        f"predictive level. By the {study.definition} definition, "
        f"{study.posterior._periods.meaning(study.definition)}."
    )
    if levels.index.max() > _REACH * _known(study):
        caption += (
            f" † More than {_REACH} times the {_known(study):,.0f} {study.unit}s on record: it "
            "rests on the model's shape more than on the record."
        )
    numbers = with_facts(study, levels.rename_axis(columns=None).reset_index())
    return Table("return-levels", caption, pd.DataFrame(columns), numbers, study.row)


def _sentences(study: Study) -> list[Part]:
    answer, unit, say = study.answer, study.unit, study.rounded
    of = f" of {study.quantity}" if study.quantity else ""
    lead = (
        f"The {study.level}{of}{study.where} is about {say(answer['estimate'])}, with a "
        f"{study.interval} from {study.between(answer['lower'], answer['upper'])}."
    )
    rate = float(rate_of_period(np.array(float(study.period)), study.definition))
    beyond = "exceed" if study.data.sign > 0 else "fall below"
    span = f"any one {unit}, and {_chance(_LIFE * rate)} in {_LIFE} {unit}s"
    span = f"a {unit} spent at these covariates, and differs at others" if study.varies else span
    meaning = (
        f"The chance that values {beyond} the {study.level} is {_chance(rate)} in {span}. With the "
        f"uncertainty of the fit counted in, the level that has this chance is "
        f"{say(answer['predictive'])}: the predictive level."
    )
    if answer["estimate"] == study.data.floor:
        lead = (
            f"The {study.level}{of}{study.where} is the floor, {say(answer['estimate'])}, and its "
            f"{study.interval} ends at {say(answer['upper'])}."
        )
        how = "pass it is at most" if study.data.sign > 0 else "reach it is at least"
        meaning = f"Nothing is lower. The chance that values {how} {_chance(rate)} in {span}."
    return [Text(lead, "lead"), Text(meaning)]


def _doubts(study: Study) -> list[str]:
    data, found = study.data, []
    if study.period > _REACH * _known(study):
        found.append(
            f"The record covers {_known(study):,.0f} {study.unit}s, so the {study.level} is a long "
            "extrapolation."
        )
    if "year" in (study.at or {}) and not study.model._predictors.seasonal:  # type: ignore[union-attr]
        found.append(
            "The trend describes the record. The intervals leave out the doubt that it will go on."
        )
    lowest = study.levels["posterior"][["lower", "predictive"]].min(axis=1)
    if np.nanmin(study.source.to_numpy()) >= 0 and (lowest < 0).any() and data.sign < 0:
        found.append(
            f"Lower ends fall below 0 from the period {cells.exact(lowest[lowest < 0].index.min())}"
            " on, though no value does. The model knows no floor: if the quantity cannot be "
            "negative, read them as 0, or give floor=0."
        )
    return found


def section(study: Study, others: list[Section]) -> Section:
    doubts = [*map(study.reword, [*as_noted(study.warned, study.notes), *_doubts(study)])]
    doubts += [text for other in others for text in other.doubts]
    findings = [" ".join(other.findings) for other in others if other.findings]
    parts = [*_sentences(study), _table(study), Items(findings)]
    if doubts:
        parts += [Text("Before you use it", "heading"), Items([*dict.fromkeys(doubts)], "doubts")]
    reach = study.posterior._periods.reach
    draw = partial(
        plots.return_level,
        study.named(study.posterior),
        others=list(study.estimates.values()),
        max_period=max(study.levels["posterior"].index.max(), 2 * _known(study), min(100, reach)),
        **study.asked,
    )
    points = noun_of(study.data).lower()
    points += " beyond the highest threshold" * (study.data.candidates is not None)
    points += ", each moved to these covariates" * study.varies
    positions = "Hirsch and Stedinger's" if study.history else "Weibull's"
    caption = (
        f"Levels against their return periods{study.where}. The points are the {points}, at "
        f"{positions} plotting positions. The band is the uncertainty of the curve, not the "
        "points' scatter."
    )
    parts.append(Plot("return-levels", caption, draw, (WIDE, 4.2)))
    for i, name in enumerate([*(study.at or {})][:3], 1):
        options = {"period": study.period, **study.asked}
        draw = partial(plots.level_along, study.named(study.posterior), name, **options)
        caption = f"The {study.level} along {name}, over the {noun_of(study.data).lower()}."
        parts.append(Plot(f"level-along-{i}", caption, draw, (WIDE, 3.8)))
    return Section("Answer", parts)
