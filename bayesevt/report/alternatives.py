"""The answer beside those of other fits: a table, its figure, and what each fit warned of."""

from functools import partial

import numpy as np
import pandas as pd

from bayesevt.plots.forest import draw_rows
from bayesevt.plots.style import with_units
from bayesevt.report import formats
from bayesevt.report.parts import WIDE, DataTable, Items, Part, Plot
from bayesevt.report.study import Study

#: The columns that are shown where the rows have them, beside the level's.
_BEFORE = {
    "n": ("Extremes", lambda n: "-" if np.isnan(n) else f"{n:,.0f}"),
    "xi": ("Shape", lambda xi: "-" if np.isnan(xi) else f"{round(xi, 3) + 0:.3f}"),
}


def parts(
    study: Study, key: str, caption: str, rows: pd.DataFrame, numbers: pd.DataFrame
) -> list[Part]:
    """`rows` has the answer first, and a "note" for each; those with a "doubt" are starred."""
    names = [name + " *" * bool(doubt) for name, doubt in rows["doubt"].items()]
    shown = pd.DataFrame({rows.index.name: names}, rows.index)
    for column, (head, text) in _BEFORE.items():
        if column in rows:
            shown[head] = rows[column].map(text)
    levels = formats.by_row(rows.filter(formats.LEVEL_HEADS)).rename(columns=formats.LEVEL_HEADS)
    shown = shown.join([levels, rows.filter(["Interval"])])
    notes: dict[str, list[str]] = {}
    for name, note in rows["note"][rows["note"] != ""].items():
        notes.setdefault(study.reword(note), []).append(name)
    listed = [f"{'; '.join(names)}: {note}" for note, names in notes.items()]
    caption += " * With a warning, or no fit: see below." * bool(rows["doubt"].any())
    along = f"{with_units(study.level, study.units)}, with its {study.interval}"
    draw = partial(draw_rows, rows.dropna(subset="estimate"), along, marked=0)
    size = WIDE, 0.9 + 0.24 * rows["estimate"].count()
    return [
        DataTable(key, caption, shown, study.with_facts(numbers), 0, ("Interval",)),
        Plot(key, "The same, with the answer as a dotted line.", draw, size),
        *([Items(listed, "small")] if listed else []),
    ]
