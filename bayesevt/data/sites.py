"""The block maxima of many sites."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data.blocks import own_pool
from bayesevt.data.maxima import Blocking, Maxima
from bayesevt.data.observations import Observations
from bayesevt.data.samples import maxima_of
from bayesevt.data.series import TimeSeries
from bayesevt.data.site_table import listed
from bayesevt.data.timeline import stamps_of, timeline_of
from bayesevt.errors import EVTError, Note, Topic, about, collected, plural, warn


class Remarks:
    """Notes and warnings about single sites, with those that read alike merged."""

    def __init__(self) -> None:
        self._sites: dict[str, list[Any]] = defaultdict(list)
        self._grave: set[str] = set()

    def about(self, label: Any, function: Any, *arguments: Any) -> Any:
        """Call a function whose last argument is a list of notes, on behalf of one site."""
        notes: list[str] = []
        with collected() as warned:
            try:
                found = function(*arguments, notes)
            except EVTError as error:
                raise EVTError(f"Site {label}: {error}") from None
        for text in dict.fromkeys(notes):
            self._sites[text].append(label)
        self._grave |= set(warned)
        return found

    def add_to(self, notes: list[str]) -> None:
        """Every note, and one warning for all that call for it."""
        lines = {
            text: f"Site{'s' * (len(labels) > 1)} {listed(labels, len(labels))}: {text}"
            for text, labels in self._sites.items()
        }
        grave = [line for text, line in lines.items() if text in self._grave]
        notes.extend(Note(line, Topic.SITES) for line in lines.values())
        if grave:
            more = f" The notes hold {plural(len(grave) - 1, 'more warning')}."
            warn([], grave[0] + more * (len(grave) > 1))


def abridged(notes: tuple[str, ...], most: int = 10) -> list[str]:
    """For a page: the notes on the region, and the first of those on single sites."""
    local = about(notes, Topic.SITES)
    rest = [f"The attribute notes holds {len(local) - most:,} more."] * (len(local) > most)
    return [*(note for note in notes if note not in local), *local[:most], *rest]


def maxima_at(
    data: Any, options: dict[str, Any], blocking: Blocking, all_yearly: bool, notes: list[str]
) -> Maxima:
    """One site's block extremes. `options` are its minima=, where=, pool= and coverage=."""
    pool = own_pool(data) if options["pool"] is None else options["pool"]
    record = TimeSeries.of(data, options["minima"], where=options["where"], pool=pool)
    notes.extend(record.notes)
    timeline = record.timeline
    if timeline and not (timeline.annual or all_yearly) and record.observed.sum() < 3:
        raise EVTError("The record is too short to have a block's extreme. Leave it out.")
    return maxima_of(
        record, blocking, record.fractions(options["coverage"], notes, data, pool), notes
    )


def is_yearly(data: Any) -> bool:
    """Whether a record's known values are dated, and fall in different years."""
    timeline = timeline_of(data.dropna().index) if isinstance(data, pd.Series) else None
    return timeline is not None and timeline.annual


def blocks_a_year(labels: pd.Index, blocks: list[Maxima], notes: list[str]) -> float | None:
    """The blocks in a year, which must be alike at all the sites that state it."""
    stated = pd.Series([b.per_year for b in blocks], labels, dtype=float)
    if stated.isna().all():
        notes.append(
            "The blocks are not known to be years, so return periods are in blocks. "
            "If each block is a year, read them as years."
        )
        return None
    if stated.max() > 1.001 * stated.min():
        raise EVTError(
            f"A year has {stated.min():.4g} of the blocks of site {stated.idxmin()}, and "
            f"{stated.max():.4g} of those of site {stated.idxmax()}. Use one block= for all."
        )
    per_year = float(stated.median())
    if per_year != 1:
        notes.append(
            f"A year has {per_year:.4g} blocks. Return periods are in years, and the parameters "
            "are those of one block's extreme."
        )
    if stated.isna().any():
        text = (
            f"Took the blocks of {listed(labels[stated.isna()])}, whose length is not known, to be "
            "as long as the other sites'."
        )
        notes.append(text) if per_year == 1 else warn(notes, text)
    return per_year


def _by_block(maxima: Maxima) -> pd.Series:
    """The known extremes under their member and their block, which for a dated one is its year."""
    labels, (members, blocks) = maxima.labels, np.nonzero(maxima.known)
    if maxima.per_year in (1, None) and (stamps := stamps_of(labels)) is not None:
        labels = pd.Index(stamps.astype("datetime64[Y]").astype(np.int64))
    keys = [f"{member} {label}" for member, label in zip(members, labels[blocks], strict=True)]
    return pd.Series(maxima.values[members, blocks, 0], keys)


def correlation(blocks: list[Maxima]) -> tuple[float, float]:
    """The mean correlation of two sites' normal scores in a shared block, and its error under 0."""
    from scipy.special import ndtri

    scores = [ndtri(y.rank() / (y.size + 1)) for y in map(_by_block, blocks) if y.size >= 5]
    scores = [(z - z.mean()) / z.std(ddof=0) for z in scores]
    if len(scores) < 2:
        return 0.0, np.inf
    joined = pd.concat(scores)
    by_block = joined.groupby(level=0)
    pairs = float((by_block.size() * (by_block.size() - 1)).sum())
    products = float((by_block.sum() ** 2).sum() - (joined**2).sum())
    return (products / pairs, (2 / pairs) ** 0.5) if pairs else (0.0, np.inf)


@dataclass(frozen=True, eq=False)
class Sites:
    """The sites that are fitted. Each one's extremes are a GEV sample, negated for minima."""

    labels: pd.Index
    samples: tuple[Observations, ...]

    @property
    def sizes(self) -> Any:
        return np.array([len(sample.values) for sample in self.samples])

    @property
    def description(self) -> str:
        first, sizes = self.samples[0], self.sizes
        annual = first.unit == "years" and first.scaling == 1
        each = f"{sizes.min():,} to {sizes.max():,}" if np.ptp(sizes) else f"{sizes[0]:,}"
        return (
            f"{sizes.sum():,} {'annual' if annual else 'block'} "
            f"{'maxima' if first.sign > 0 else 'minima'} at {len(sizes):,} sites, {each} a site"
        )
