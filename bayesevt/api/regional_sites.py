"""Which sites a regional model can use, and what the user should know of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data import sites
from bayesevt.data.blocks.maxima import Blocking, Maxima
from bayesevt.data.blocks.samples import known_blocks
from bayesevt.data.findings import Findings
from bayesevt.data.labels import in_row_order
from bayesevt.data.limits import Extent, Limits
from bayesevt.data.observations import Observations, Unit
from bayesevt.data.ordered import FEWEST, Ordered
from bayesevt.data.rounding import with_resolution
from bayesevt.data.site_table import by_site, split
from bayesevt.errors import EVTError, listed, plural, warn
from bayesevt.inference.regional.propriety import has_index_flood, why_improper
from bayesevt.model.hierarchical import HierarchicalModel

#: Correlations between sites: from the first they are noted, and from the second warned of.
_CORRELATED = 0.1, 0.3


@dataclass(frozen=True, eq=False)
class SiteOptions:
    """The options of `RegionalModel` that bear on the data."""

    dim: Any
    pool: Any
    #: `where=` and `coverage=`, each in the form of the data or one for all the sites.
    by_value: dict[str, Any]
    blocking: Blocking
    limits: Limits
    pooled_scale: bool


def _usable(
    maxima: Maxima, options: SiteOptions, floor: Any, notes: list[str]
) -> Observations | None:
    """The site's sample with its censoring and its rounding; None if it has no posterior."""
    sample, limits = known_blocks("GEV", maxima), options.limits
    ordered = Ordered.of(sample.values.ravel())
    censoring = limits.censoring(ordered, floor, Findings(notes), None, maxima.has_void)
    exact = censoring._replace(tied=False).applied(sample, notes)
    if (reason := why_improper(exact, options.pooled_scale, limits.resolution)) is None:
        try:
            sample = censoring.applied(sample, notes)
        except EVTError:
            reason = "all its exact values but one are tied at the least extreme. Check the data"
        else:
            sample = with_resolution(sample, limits.resolution)
            notes.extend(sample.notes)
            return sample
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


def _maxima(
    data: Any, options: SiteOptions, site_notes: sites.SiteNotes, notes: list[str]
) -> tuple[pd.Index, list[Maxima], dict[str, Any]]:
    """The sites that have a value, their block extremes, and the name and units of those."""
    labels, records = split(data, options.dim, options.pool, notes)
    known = np.array([not np.all(pd.isna(np.asarray(record))) for record in records], dtype=bool)
    if not known.all():
        notes.append(f"Left out {listed(labels[~known], known.size)}, with no value.")
    own = {}
    for name, given in options.by_value.items():
        given = in_row_order(given, data) if np.ndim(given) == 1 else given
        own[name] = by_site(given, f"{name}=", labels, options.dim, options.pool)
    rows, yearly, found = np.flatnonzero(known), True, []
    for i in rows:
        with site_notes.of(labels[i]):
            yearly = yearly and sites.is_yearly(records[i])
    for i in rows:
        given = {name: values[i] for name, values in own.items()}
        given |= {"minima": options.limits.sign < 0, "pool": options.pool}
        with site_notes.of(labels[i]) as its_notes:
            found.append(sites.maxima_at(records[i], given, options.blocking, yearly, its_notes))
    naming = sites.shared_naming(data, [naming for _, naming in found], notes)
    return labels[known], [maxima for maxima, _ in found], naming


def _check_sizes(region: sites.Sites, pooled_scale: bool, notes: list[str]) -> None:
    points, count = np.concatenate([one.points for one in region.samples]), len(region.samples)
    Ordered.of(points).check("extremes", "Use longer records.", Findings(notes))
    if points.size - count < FEWEST:
        raise EVTError(
            f"The {count} sites have {points.size} extremes between them, too few to tell how "
            "one site varies. Use longer records."
        )
    if (short := region.sizes < FEWEST).any():
        rest = "come mostly from the region" if pooled_scale else "are very uncertain"
        notes.append(
            f"Fewer than five values at {listed(region.labels[short], short.size)}: the levels "
            f"there {rest}."
        )
    if count < FEWEST:
        notes.append(f"With {count} sites, the spread between sites rests much on its prior.")


def read(data: Any, options: SiteOptions, notes: list[str]) -> sites.Sites:
    """The sites that have a posterior."""
    site_notes, samples = sites.SiteNotes(), {}
    labels, blocks, naming = _maxima(data, options, site_notes, notes)
    floor = _floor(blocks, options.limits, notes) if blocks else None
    for i, maxima in enumerate(blocks):
        with site_notes.of(labels[i]) as its_notes:
            if (sample := _usable(maxima, options, floor, its_notes)) is not None:
                samples[i] = sample
    if len(samples) < 2:
        raise EVTError(
            f"A region needs at least two sites with two different values or more, and has "
            f"{len(samples)}. Fit a single site with GEVModel."
        )
    labels, blocks = labels[[*samples]], [blocks[i] for i in samples]
    if missing := sum(np.count_nonzero(~one.known & (one.coverage > 0)) for one in blocks):
        notes.append(f"Left out {plural(missing, 'missing block')} (NaN).")
    site_notes.add_to(notes)
    per_year = sites.blocks_a_year(labels, blocks, notes)
    unit: Unit = "blocks" if per_year is None else "years"
    timed = (replace(one, unit=unit, scaling=per_year or 1.0, **naming) for one in samples.values())
    region = sites.Sites(labels, tuple(timed))
    _check_sizes(region, options.pooled_scale, notes)
    _note_dependence(blocks, notes)
    return region


def check_scales(region: HierarchicalModel, notes: list[str]) -> None:
    """Refuse data that have no index flood, and warn of those that call for one."""
    values = [region.sign * sample.cutoffs for sample in region.data.samples]
    positive = np.array(list(map(has_index_flood, region.data.samples)))
    if region.index_flood and not positive.all():
        remedy = (
            "Give censor= a level above 0 for dry years, or leave" if region.sign > 0 else "Leave"
        )
        raise EVTError(
            "index_flood=True needs positive values, and there are others at "
            f"{listed(region.data.labels[~positive])}. {remedy} out index_flood=."
        )
    scales = [y.std() for y in values if y.size >= FEWEST]
    if region.index_flood or "mu" not in region.formulas or len(scales) < 2:
        return
    small, large = np.quantile(scales, [0.1, 0.9])
    if large > 8 * small:
        warn(
            notes,
            f"The sites' scales differ by a factor of {large / small:.0f}, so one normal "
            "distribution for mu suits neither the small sites nor an ungauged one. If the data "
            "are positive, like flows, pool log mu with index_flood=True.",
        )
