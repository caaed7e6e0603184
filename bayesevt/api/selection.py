"""Choosing one threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data import clustering
from bayesevt.data.candidates import candidates
from bayesevt.data.record import Record
from bayesevt.errors import Doubt, warn
from bayesevt.inference.samplers.averaging import cross_validation
from bayesevt.inference.thresholds import far_tail
from bayesevt.inference.thresholds.discrepancy import discrepancy
from bayesevt.numerics.special import Array
from bayesevt.results.display import Displayed, Page

_METHODS = {"eqd": "expected quantile discrepancy", "cv": "Bayesian cross-validation"}
#: The p-values under which the far tail contradicts a threshold, and over which it supports one.
_CONTRADICTED, _SOUND = 0.02, 0.2
#: Less evidence will do against a choice that only the candidates' end keeps out of the bulk.
_CONTRADICTED_AT_EDGE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Displayed):
    """The chosen `threshold`, and the `table` of every candidate's exceedances and score."""

    threshold: float
    method: str
    table: pd.DataFrame
    notes: list[str]

    def __float__(self) -> float:
        return self.threshold

    def _page(self) -> Page:
        caption = (
            f"Candidates ({'a lower' if self.method == 'eqd' else 'a higher'} score is better)"
        )
        facts = {"Threshold": f"{self.threshold:g}"}
        return Page(
            f"Selection by {_METHODS[self.method]}", facts, {caption: self.table}, self.notes
        )


def _review(record: Record, levels: Array, best: int, notes: list[str]) -> None:
    """Say where the choice lies at an edge of the candidates, or does not fit the far tail."""

    def p_value(level: float) -> float:
        return far_tail.p_value(record.values[record.rows(level)] - record.at_edge(level)[1])

    at_edge = best == 0 and record.rows(levels[0]).size < 0.9 * np.isfinite(record.values).sum()
    if best == levels.size - 1 > 0:
        warn(
            notes,
            "The most extreme candidate is the best, so the tail may not yet be a GPD even there. "
            "Look at threshold_table, or give further candidates as thresholds=.",
            Doubt.THRESHOLD,
        )
    elif (p := p_value(levels[best])) < (_CONTRADICTED_AT_EDGE if at_edge else _CONTRADICTED):
        sound = next((u for u in levels[best + 1 :] if p_value(u) > _SOUND), None)
        where = "" if sound is None else f" The misfit fades from {record.sign * sound:g} on."
        warn(
            notes,
            f"The far tail contradicts the GPD fitted beyond {record.sign * levels[best]:g} (p = "
            f"{p:.1g}), as where rare storms stand out from a bulk, so its return levels may be "
            f"far off.{where} Look at threshold_table, and give a more extreme threshold=.",
            Doubt.THRESHOLD,
        )
    elif at_edge:
        notes.append(
            "The least extreme candidate is the best, and the far tail agrees with it. The GPD may "
            "start earlier still, which further thresholds= would show."
        )


def select_threshold(
    series: Any,
    *,
    method: str = "eqd",
    thresholds: Any = None,
    run: Any = None,
    separation: Any = None,
    minima: bool = False,
    random_seed: Any = 0,
    per_year: float | None = None,
    months: Any = None,
    where: Any = None,
    pool: Any = None,
) -> Selection:
    """Choose a threshold among `thresholds`, or among about 20 that suit the record's length.

    `method` is "eqd", the expected quantile discrepancy, or "cv", Bayesian leave-one-out
    cross-validation. `run` and `separation` decluster first, as for `GPDModel`. The result's
    `threshold` is the choice and its `table` shows why. A model with `threshold="auto"` averages
    over thresholds, and so keeps the uncertainty that one choice leaves out.

    It warns if the most extreme candidate is the best, or the far tail contradicts the choice.
    Without dates, `per_year` keeps a high season from being taken for a cluster. It, `months`,
    `where` and `pool` are those of `GPDModel`.
    """
    checks.choice(method, "method=", _METHODS)
    whole = Record.of(series, per_year, None, minima, months, where, pool)
    record, levels = candidates(whole, thresholds, run, separation)
    rng, notes = checks.generator(random_seed), list(record.notes)
    peaks = [record.values[record.rows(level)] for level in levels]
    table = pd.DataFrame(
        {"exceedances": [above.size for above in peaks]},
        index=pd.Index(record.sign * levels, name="threshold"),
    )
    if method == "cv":
        table["score"], table["weight"] = cross_validation(record.values, levels, rng)
        best = int(np.argmax(table["weight"]))
    else:
        table["score"] = [discrepancy(y - u, rng) for y, u in zip(peaks, levels, strict=True)]
        best = int(np.argmin(table["score"]))
    _review(record, levels, best, notes)
    clustering.note_clusters(record, levels[best], notes)
    return Selection(float(table.index[best]), method, table, notes)
