"""The data that were used, and those that were left out."""

import os
from functools import partial

import numpy as np
import pandas as pd

from bayesevt import plots
from bayesevt.core.special import Array
from bayesevt.plots.fitted import noun_of
from bayesevt.plots.history import located
from bayesevt.plots.timing import Course, moments
from bayesevt.records.timeline import DAY, YEAR
from bayesevt.records.values import plural
from bayesevt.report import cells
from bayesevt.report.parts import WIDE, Facts, Items, Part, Plot, Section, Table, Text
from bayesevt.report.study import Study

_LISTED = 5


def dates(course: Course, at: Array, years: bool = False) -> list[str]:
    """These places in the record, as finely as the record has them, or as years."""
    timeline = course.timeline
    if timeline is None or timeline.elapsed:
        return [f"{place:.10g}" for place in course.x(at)]
    timed = np.ptp(course.at % DAY) and not timeline.one_a_year
    unit = "Y" if years or timeline.years_only else "m" if timed else "D"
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


def _extremes(study: Study, course: Course, at: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All of them in order of time, and the most extreme with their fitted periods."""
    data, known = study.data, ~np.isnan(study.data.values)
    every = pd.DataFrame({"time": dates(course, at), "value": data.sign * data.values[known]})
    if data.threshold is None:
        blocks, ranks = np.nonzero(known)
        every = every.assign(rank=ranks + 1) if data.values.shape[1] > 1 else every
        every = every if data.coverage is None else every.assign(weight=data.coverage[blocks])
        every = (
            every
            if data.censor is None
            else every.assign(censored=data.values[known] <= data.censor)
        )
    top = every.sort_values("value", ascending=data.sign < 0, kind="stable")[:_LISTED]
    top = top[data.sign * top["value"] >= study.posterior._periods.threshold]
    periods = study.posterior.return_period(top["value"], **study.asked)
    ends = {f"period_{end}": periods[end].to_numpy() for end in ("estimate", "lower", "upper")}
    return every, top[["time", "value"]].assign(**ends)


def section(study: Study) -> Section:
    course, at, is_whole = located(study.model, study.series)
    every, top = _extremes(study, course, at)
    when = "Date" if course.name in ("Year", "Date") else course.name
    shown = {
        when: top["time"],
        "Value": top["value"].map(cells.exact),
        f"Return period ({study.unit}s)": top["period_estimate"].map(cells.roughly),
        study.interval: [" to ".join(map(cells.roughly, ends)) for ends in top.to_numpy()[:, 3:]],
    }
    caption = f"The {study.extreme} values fitted{study.in_units}, and how rare the fit makes them."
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
    dated = f" ({first['time']})" * (when == "Date")
    value = f"{cells.exact(first['value'])} {study.units or ''}".strip()
    period = cells.roughly(first["period_estimate"])
    counted = "values" if study.data.kind == "r-largest" else noun
    if round(study.length) != study.model.n:
        counted += f" from {study.length:,.0f} {study.unit}s observed"
    findings = [
        f"The fit rests on {study.model.n:,} {counted}. The {study.extreme}, {value}{dated}, has a "
        f"fitted return period of {'about ' * period[0].isdigit()}{period} {study.unit}s."
    ]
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
