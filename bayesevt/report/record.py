"""The data that were used, and those that were left out."""

import os
from functools import partial

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.data.dates import is_cftime
from bayesevt.data.timeline import DAY, YEAR
from bayesevt.errors import collected, plural
from bayesevt.numerics.special import Array
from bayesevt.plots.fitted import noun_of
from bayesevt.plots.history import located
from bayesevt.plots.sample import Sample
from bayesevt.plots.style import with_units
from bayesevt.plots.timing import Course, moments
from bayesevt.report import cells
from bayesevt.report.parts import WIDE, Facts, Items, Part, Plot, Section, Table, Text
from bayesevt.report.study import Study

_LISTED = 5


def dates(course: Course, at: Array, years: bool = False) -> list[str]:
    """These places in the record, as finely as the record has them, or as years."""
    timeline = course.timeline
    if timeline is None or timeline.elapsed:
        return [f"{place:.10g}" for place in course.x(at)]
    timed = np.ptp(timeline.times % DAY) and not timeline.one_a_year
    unit = "Y" if years or timeline.years_only else "m" if timed else "D"
    if unit != "Y" and is_cftime(index := course.series.index):
        own = index[np.searchsorted(course.at, at).clip(max=len(index) - 1)]
        return [date.isoformat(" ")[: 16 if timed else 10] for date in own]
    return [text.replace("T", " ") for text in moments(at).astype(f"M8[{unit}]").astype(str)]


def _step(course: Course) -> str | None:
    if course.timeline is None or course.timeline.durations is None or course.timeline.one_a_year:
        return None
    step = float(np.median(course.timeline.durations))
    if 28 * DAY <= step <= 31 * DAY:
        return "month"
    sizes = {"day": DAY, "hour": 3600, "minute": 60}
    name = next((name for name, size in sizes.items() if step >= size), "second")
    count = step / sizes.get(name, 1)
    return name if count == 1 else f"{count:.3g} {name}s"


def _gaps(course: Course) -> str | None:
    gaps, timeline = course.gaps(), course.timeline
    if not gaps.size or timeline is None:
        return None
    if timeline.one_a_year and not timeline.elapsed:
        middles = np.concatenate([np.arange(start + 0.52 * YEAR, end, YEAR) for start, end in gaps])
        years = dates(course, middles, years=True)
        more = f" and {len(years) - 12} more" * (len(years) > 12)
        return f"{plural(len(years), 'year')} without a value: {', '.join(years[:12])}{more}"
    start, end = dates(course, gaps[np.ptp(gaps, axis=1).argmax()])
    share = cells.roughly(100 * np.ptp(gaps, axis=1).sum() / np.ptp(np.append(course.at, gaps)))
    longest = "; the longest" if len(gaps) > 1 else ","
    return f"{len(gaps):,}, for {share}% of the time{longest} from {start} until {end}"


def _facts(study: Study, course: Course, is_whole: bool) -> Facts:
    about, data, step = study.about, study.data, _step(course) if is_whole else None
    span = " to ".join(dates(course, course.at[[0, -1]]))
    record = None
    if is_whole:
        record = (
            f"{plural(int(course.series.count()), 'value')}{f', one every {step}' * bool(step)}"
        )
        record += f", {span}" * (course.timeline is not None and not course.timeline.elapsed)
    units = study.units or "Not stated. Every level is in the units of the data."
    facts = {
        "File": ", ".join(map(os.path.basename, about.get("files", []))),
        "Station": about.get("station"),
        "Column": " ".join(
            [data.name or "", *[f"({about.get('quantity')})"] * ("quantity" in about)]
        ),
        "Units": units + " (as given for this report)" * ("units" in study.given),
        "Record": record,
        "Gaps": _gaps(course) if is_whole or not data.count else None,
        "Fitted": study.posterior._data.description,
        "Flags": about.get("flags"),
    }
    return Facts({name: text.strip() for name, text in facts.items() if text and text.strip()})


def _listed(study: Study, course: Course, at: Array) -> pd.DataFrame:
    """The extremes as they were fitted, and then the historical floods."""
    data, known, predictors = study.data, ~np.isnan(study.data.values), study.model._predictors
    columns = {"time": dates(course, at), "value": data.sign * data.values[known]}
    blocks = np.nonzero(known)[0]
    if data.kind == "r-largest":
        columns["rank"] = np.nonzero(known)[1] + 1
    if data.coverage is not None:
        columns["weight"] = data.coverage[blocks]
    if data.censor is not None:
        columns["censored"] = data.values[known] <= data.censor
    every = pd.DataFrame(columns)
    if predictors is None:
        return every
    sample = Sample.of(study.model)
    if predictors.data.limits is not None or sample.historical.any():
        floods = sample.historical & ~sample.below
        older = pd.DataFrame({"time": "historical", "value": data.sign * sample.values[floods]})
        every = pd.concat([every, older], ignore_index=True) if len(older) else every
        bounds = np.sort(data.sign * sample.bounds[~sample.historical | floods])
        every[["lower", "upper"]] = bounds
        every.loc[sample.intervals[~sample.historical | floods], "value"] = np.nan
    if (covariates := predictors.covariates) is not None:
        apart = {name: f"{name}_covariate" for name in [*every, "lower", "upper", "units"]}
        every = every.join(covariates.iloc[blocks].reset_index(drop=True).rename(columns=apart))
    return every


def _value(row: pd.Series, floor: float | None) -> str:
    """Its bounds, if it is not exact."""
    lower, upper = (row.get(end, row["value"]) for end in ("lower", "upper"))
    if np.isinf(lower) and upper == floor:
        return cells.exact(upper)
    if np.isinf(lower) or np.isinf(upper):
        end = lower if np.isinf(upper) else upper
        return f"{'over' if np.isinf(upper) else 'under'} {cells.exact(end)}"
    return (
        cells.exact(row["value"])
        if lower == upper
        else f"{cells.exact(lower)} to {cells.exact(upper)}"
    )


def _most_extreme(study: Study, every: pd.DataFrame) -> pd.DataFrame:
    """With their fitted periods, where the model reaches that far down.

    An interval has none, and ranks by the least that it is known to be.
    """
    sign = study.data.sign
    bounded = study.data.limits is not None or bool(study.history)
    own = every[["time", "value", *["lower", "upper"] * bounded]]
    least = own["value"].fillna(own["lower" if sign > 0 else "upper"]) if bounded else own["value"]
    top = own.loc[least[np.isfinite(least)].sort_values(ascending=sign < 0, kind="stable").index]
    top = top[:_LISTED]
    reached = sign * top["value"] >= study.posterior._at(study.at)._periods.threshold
    ends = ["period_estimate", "period_lower", "period_upper"]
    top = top.assign(**dict.fromkeys(ends, np.nan))
    if reached.any():
        with collected():  # nobody asked for these, and the answer has said the rest
            periods = study.posterior.return_period(top["value"][reached], **study.asked)
        top.loc[reached, ends] = periods.to_numpy()[:, :3]
    return top


def section(study: Study) -> Section:
    course, at, is_whole = located(study.model, study.series)
    every = _listed(study, course, at)
    top = _most_extreme(study, every)
    when = "Date" if course.name in ("Year", "Date") else course.name
    shown = {
        when: top["time"],
        with_units("Value", study.units): top.apply(_value, axis=1, floor=study.data.floor),
        f"Return period ({study.unit}s)": top["period_estimate"].map(cells.roughly),
        study.interval: [
            "-" if np.isnan(ends[0]) else " to ".join(map(cells.roughly, ends))
            for ends in top.to_numpy()[:, -2:]
        ],
    }
    caption = f"The {study.extreme} values fitted, and their return periods{study.where}."
    draw = partial(plots.record, study.named(study.model), series=study.series)
    noun = noun_of(study.data).lower()
    parts: list[Part] = [
        _facts(study, course, is_whole),
        Plot(
            "record",
            f"The record and its {noun}." if is_whole else f"The {noun}.",
            draw,
            (WIDE, 3.2),
        ),
        Table("most-extreme", caption, pd.DataFrame(shown), top),
        Table("extremes", "", None, every.assign(units=study.units or "")),
    ]
    if notes := [study.reword(note) for note in study.notes]:
        parts += [Text("Every decision on the way", "heading"), Items(notes)]

    first = top.iloc[0]
    dated = f" ({first['time']})" * (when == "Date" or first["time"] == "historical")
    value = f"{_value(first, study.data.floor)} {study.units or ''}".strip()
    period = cells.roughly(first["period_estimate"])
    counted = "values" if study.data.kind == "r-largest" else noun
    if round(study.length) != study.model.n:
        counted += f" from {study.length:,.0f} {study.unit}s observed"
    if study.history:
        counted += f", and on {study.history:,.0f} historical years"
    findings = [f"The fit rests on {study.model.n:,} {counted}."]
    if period != "-":
        findings.append(
            f"The {study.extreme}, {value}{dated}, has a fitted return period of "
            f"{'about ' * period[0].isdigit()}{period} {study.unit}s{study.where}."
        )
    doubts = []
    if is_whole and (step := _step(course)):
        findings.append(
            f"The levels are for values like the record's, one every {step}; a peak of shorter "
            "duration may be more extreme."
        )
    if flags := study.about.get("flags"):
        doubts.append(f"The file flags its values, and all were used as they stand: {flags}.")
    if not study.units:
        doubts.append(study.reword("The data do not state their units. Give them as units=."))
    return Section("Data used and left out", parts, findings, doubts)
