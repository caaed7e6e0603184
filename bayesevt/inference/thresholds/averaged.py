"""`threshold="auto"`: the observations that the posterior averages over."""

from dataclasses import replace

import numpy as np

from bayesevt.data.exceedances import Exceedances
from bayesevt.data.observations import Observations
from bayesevt.data.samples import PeakOptions, as_exact
from bayesevt.inference.samplers.averaging import cross_validation


def best_and_lowest(
    candidates: list[Exceedances], peaks: PeakOptions
) -> tuple[Observations, Observations]:
    """Over the threshold with the most weight, and over the lowest. Both have the table of all."""
    record = candidates[0].record
    thresholds = np.unique([each.at_edge().threshold for each in candidates])
    candidates = [Exceedances(record, threshold) for threshold in thresholds]
    scores, weights = cross_validation(record.values, thresholds, np.random.default_rng(0))
    best = as_exact(
        peaks.observations(candidates[weights.argmax()]),
        "threshold='auto' scores each threshold by the densities that it predicts, and values that "
        "are censored at a limit have none",
    )
    note = (
        "The posterior averages over thresholds, weighted by cross-validation. Point estimates "
        f"use the one with the most weight, {record.sign * best.lo:g}, and leave out the "
        "uncertainty of that choice."
    )
    table = np.column_stack([thresholds, [each.rows.size for each in candidates], scores, weights])
    best = replace(best, notes=(*best.notes, note), candidates=table)
    first, last = record.sign * thresholds[[0, -1]]
    text = f"{best.description}; averaged over thresholds from {first:g} to {last:g}"
    lowest = candidates[0].observations(peaks.kind, list(best.notes))
    return best, replace(lowest, description=text, candidates=table, floor=best.floor)
