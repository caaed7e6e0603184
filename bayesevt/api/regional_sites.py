"""Which sites a regional model can use, and what the user should know of them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data import sites
from bayesevt.data.findings import Findings
from bayesevt.data.labels import in_row_order
from bayesevt.data.limits import Extent, Limits
from bayesevt.data.maxima import Blocking, Maxima
from bayesevt.data.observations import Observations, Unit
from bayesevt.data.ordered import FEWEST, Ordered
from bayesevt.data.samples import known_blocks
from bayesevt.data.site_table import by_site, listed, split
from bayesevt.errors import EVTError, plural, warn
from bayesevt.inference.regional.propriety import has_index_flood, why_improper
from bayesevt.inference.regional.region import Region

#: Correlations between sites: from the first they are noted, and from the second warned of.
_CORRELATED = 0.1, 0.3


def _usable(
    maxima: Maxima, limits: Limits, floor: Any, pooled_scale: bool, notes: list[str]
) -> Observations | None:
    """The site's sample with its censoring; None if it has no posterior."""
    sample, reason = known_blocks("GEV", maxima), None
    ordered = Ordered.of(sample.values.ravel())
    censoring = limits.censoring(ordered, floor, Findings(notes), None, maxima.has_void)
    exact = censoring._replace(tied=False).applied(sample, notes)
    if (reason := why_improper(exact, pooled_scale)) is None:
        if ordered.n > 1 and ordered.highest - ordered.lowest <= 1e-14 * abs(ordered.lowest):
            reason = "its values are all equal. Check the data"
        else:
            try:
                return censoring.applied(sample, notes)
            except EVTError:
                reason = (
                    "all its exact values but one are tied at the least extreme. Check the data"
                )
    warn(notes, f"Left out, as {reason}.")
    return None


def _floor(blocks: list[Maxima], limits: Limits, notes: list[str]) -> Any:
    """One for the whole region."""
    ranges = np.array([maxima.whole or Extent.of(maxima.values.ravel()) for maxima in blocks])
    whole = Extent(ranges[:, 0].min(), ranges[:, 1].max(), ranges[:, 2].sum())
    return limits.floor_of(whole, Findings(notes))


def _note_dependence(blocks: list[Maxima], notes: list[str]) -> None:
    correlation, error = sites.correlation(blocks)
    if correlation < max(_CORRELATED[0], 4 * error):
        return
    text = (
        f"The sites' extremes rise and fall together (mean correlation {correlation:.2f}), and the "
        "model takes them as independent. So the intervals of the levels are too narrow, and those "
        "of the regional parameters more so."
    )
    if correlation < _CORRELATED[1]:
        notes.append(text)
    else:
        warn(notes, f"{text} Compare with separate fits, and leave out near duplicates.")


def read(
    data: Any,
    dim: Any,
    options: dict[str, Any],
    blocking: Blocking,
    limits: Limits,
    pooled_scale: bool,
    notes: list[str],
) -> sites.Sites:
    """`options` are minima=, where=, pool= and coverage=."""
    labels, records = split(data, dim, options["pool"], notes)
    known = np.array([not np.all(pd.isna(np.asarray(record))) for record in records], dtype=bool)
    if not known.all():
        notes.append(f"Left out {listed(labels[~known], known.size)}, with no value.")
    own = {
        n: by_site(
            in_row_order(options[n], data) if np.ndim(options[n]) == 1 else options[n],
            f"{n}=",
            labels,
            dim,
            options["pool"],
        )
        for n in ("where", "coverage")
    }
    remarks, rows = sites.Remarks(), np.flatnonzero(known).tolist()
    yearly = all(
        remarks.about(labels[i], lambda r, _: sites.is_yearly(r), records[i]) for i in rows
    )
    maxima = {}
    for i in rows:
        given = options | {name: values[i] for name, values in own.items()}
        maxima[i] = remarks.about(labels[i], sites.maxima_at, records[i], given, blocking, yearly)
    floor = _floor([*maxima.values()], limits, notes) if rows else None
    found = {
        i: remarks.about(labels[i], _usable, maxima[i], limits, floor, pooled_scale) for i in rows
    }
    kept = [i for i in rows if found[i] is not None]
    blocks, samples = [maxima[i] for i in kept], [found[i] for i in kept]
    if len(kept) < 2:
        raise EVTError(
            f"A region needs at least two sites with two different values or more, and has "
            f"{len(kept)}. Fit a single site with GEVModel."
        )
    if missing := sum(np.count_nonzero(~one.known & (one.coverage > 0)) for one in blocks):
        notes.append(f"Left out {plural(missing, 'missing block')} (NaN).")
    remarks.add_to(notes)
    points = np.concatenate([sample.points for sample in samples])
    Ordered.of(points).check("extremes", "Use longer records.", Findings(notes))
    if points.size - len(kept) < FEWEST:
        raise EVTError(
            f"The {len(kept)} sites have {points.size} extremes between them, too few to tell how "
            "one site varies. Use longer records."
        )
    per_year = sites.blocks_a_year(labels[kept], blocks, notes)
    unit: Unit = "blocks" if per_year is None else "years"
    timed = (replace(sample, unit=unit, scaling=per_year or 1.0) for sample in samples)
    region = sites.Sites(labels[kept], tuple(timed))
    if (short := region.sizes < FEWEST).any():
        rest = "come mostly from the region" if pooled_scale else "are very uncertain"
        notes.append(
            f"Fewer than five values at {listed(region.labels[short], short.size)}: the levels "
            f"there {rest}."
        )
    if len(kept) < FEWEST:
        notes.append(f"With {len(kept)} sites, the spread between sites rests much on its prior.")
    _note_dependence(blocks, notes)
    return region


def check_scales(region: Region, notes: list[str]) -> None:
    """Refuse data that have no index flood, and warn of those that call for one."""
    values = [region.sign * sample.cutoffs for sample in region.sites.samples]
    positive = np.array(list(map(has_index_flood, region.sites.samples)))
    if region.index_flood and not positive.all():
        remedy = (
            "Give censor= a level above 0 for dry years, or leave" if region.sign > 0 else "Leave"
        )
        raise EVTError(
            "index_flood=True needs positive values, and there are others at "
            f"{listed(region.sites.labels[~positive])}. {remedy} out index_flood=."
        )
    scales = [y.std() for y in values if y.size >= FEWEST]
    if region.index_flood or "mu" not in region.formulas or len(scales) < 2:
        return
    small, large = np.quantile(scales, [0.1, 0.9])
    if large > 8 * small:
        warn(
            notes,
            f"The sites' scales differ by a factor of {large / small:.0f}, so one normal law for "
            "mu suits neither the small sites nor an ungauged one. If the data are positive, like "
            "flows, pool log mu with index_flood=True.",
        )
