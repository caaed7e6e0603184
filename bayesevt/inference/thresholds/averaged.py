"""`threshold="auto"`: the observations that the posterior averages over."""

from dataclasses import replace

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.data.peaks.samples import PeakOptions
from bayesevt.data.rounding import with_resolution
from bayesevt.errors import collected
from bayesevt.inference.samplers.averaging import cross_validation


def best_and_lowest(
    candidates: list[Exceedances], peaks: PeakOptions
) -> tuple[Observations, Observations]:
    """Over the threshold with the most weight, and over the lowest. Both have the table of all."""
    record, step = candidates[0].record, peaks.limits.resolution

    def observations(threshold: float) -> Observations:
        return with_resolution(peaks.observations(Exceedances(record, threshold)), step)

    with collected():  # what there is to say is said of the best
        edges = [
            observations(x.threshold).lo if step else x.at_edge().threshold for x in candidates
        ]
        thresholds = np.unique(edges)
        lowest = observations(thresholds[0])
    rng = np.random.default_rng(0)
    scores, weights = cross_validation(record.values, thresholds, rng, lowest.limits)
    best = observations(thresholds[weights.argmax()])
    note = (
        "The posterior averages over thresholds, weighted by cross-validation. Point estimates "
        f"use the one with the most weight, {record.sign * best.lo:g}, and leave out the "
        "uncertainty of that choice."
    )
    sizes = [np.count_nonzero(lowest.values > threshold) for threshold in thresholds]
    table = np.column_stack([thresholds, sizes, scores, weights])
    best = replace(best, notes=(*best.notes, note), candidates=table)
    first, last = record.sign * thresholds[[0, -1]]
    text = f"{best.description}; averaged over thresholds from {first:g} to {last:g}"
    return best, replace(lowest, description=text, notes=best.notes, candidates=table)
