"""Values that are tied more often than a continuous distribution allows."""

from typing import Any

import numpy as np

from bayesevt.data.findings import Findings, each
from bayesevt.data.ordered import Ordered
from bayesevt.errors import Doubt
from bayesevt.numerics.special import Array

_PILE = 6


def _pile(ordered: Array) -> float:
    """A value between the ends that comes `_PILE` times as often as any other; else NaN."""
    values, counts = np.unique(ordered[~np.isnan(ordered)], return_counts=True)
    if values.size < 4:
        return np.nan
    second, first = np.sort(counts[1:-1])[-2:]
    return (
        float(values[1 + counts[1:-1].argmax()])
        if first >= max(_PILE * second, 0.02 * counts.sum())
        else np.nan
    )


def _usual_ties(ordered: Array) -> float:
    """How often each of the five values next below the highest comes."""
    counts = np.unique(ordered[~np.isnan(ordered)], return_counts=True)[1][-6:-1]
    return float(counts.mean()) if counts.size else np.inf


def note_ties(
    exact: Ordered,
    sample: Ordered,
    censored: tuple[Any, Any],
    findings: Findings,
    *,
    sign: int,
    rounded: bool,
    of_blocks: bool,
) -> Any:
    """Warn of ties at either end, and say where the lowest leave the posterior improper.

    `exact` is the `sample` without the values that are censored `below` or `above`.
    """
    below, above = censored
    n, lowest, highest = sample.n, exact.lowest, exact.highest
    high = exact.ties(highest)
    if (suspect := (high >= 3) & np.isnan(above)).any():
        findings.warn(
            high >= 3 * each(suspect, _usual_ties, exact.values),
            Doubt.TIES,
            lambda: (
                f"{high} of the {n} values are tied at {sign * highest + 0:g}, the most "
                "extreme, and fitted as exact they end the tail there. If that is a limit, as "
                f"of an instrument or a policy, give {'cap' if sign > 0 else 'floor'}="
                f"{sign * highest + 0:g}."
            ),
        )
    if (suspect := exact.has_run(_PILE) & (2 * exact.distinct > exact.n)).any():
        pile = each(suspect, _pile, exact.values)
        findings.warn(
            ~np.isnan(pile),
            Doubt.TIES,
            lambda: (
                f"{exact.ties(pile)} of the {n} values are tied at {sign * pile + 0:g}, far "
                "more than at any other, and are fitted as exact. If that is a limit of some "
                "data, or a stand-in, the tail is distorted: fit those data apart."
            ),
        )
    if not of_blocks or not ((low := exact.ties(lowest)) > 1).any():
        return high < 0
    low = low * ~(sample.lowest <= below)  # censored values below them do no harm
    # The default prior reaches xi = 3. See inference/samplers/propriety.py.
    improper = (low > 1) & (n - low < 3 * (low - 1) + 0.5) & (not rounded)
    many = (low >= 3) & (((low >= 0.15 * n) & (not rounded)) | (lowest == 0))
    findings.warn(
        many & ~improper,
        Doubt.TIES,
        lambda: (
            f"{low} of the {n} values are tied at {sign * lowest + 0:g}, the least extreme, "
            "which distorts the tail. If they are dry years, a detection limit or coarse "
            "rounding, treat them as censored with censor=."
        ),
    )
    return improper
