"""Observations with an axis for series."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from bayesevt.data.count import Count
from bayesevt.data.limits import Censoring
from bayesevt.data.observations import Observations
from bayesevt.data.ordered import count_ties
from bayesevt.data.timeline import Rows
from bayesevt.numerics.special import Array


@dataclass(frozen=True, eq=False)
class Batch:
    """A row for each series, in rising order and padded with NaN. Minima are negated."""

    values: Array
    n: Rows
    #: The fitted tail `over` this many blocks is the annual maximum's law: for the GPD, the rate.
    blocks: Array
    #: For the GEV, the fraction of each block that was observed; None if all were whole.
    coverage: Array | None = None
    threshold: Array | None = None
    #: For the GPD, the values that were not exceedances; None if the count is Poisson.
    others: Array | None = None
    censoring: Censoring | None = None

    def take(self, rows: Rows) -> Self:
        width = self.n[rows].max()
        parts: list[Any] = [getattr(self, field.name) for field in fields(self)[:-1]]
        parts = [p if p is None else p[rows, :width] if p.ndim == 2 else p[rows] for p in parts]
        return replace(type(self)(*parts), censoring=self.censoring and self.censoring.take(rows))

    def observations(self, row: int, sign: int) -> Observations:
        """Those of one series."""
        n, blocks = int(self.n[row]), float(self.blocks[row])
        values = self.values[row, :n]
        if self.threshold is None:
            coverage = np.ones(n) if self.coverage is None else self.coverage[row, :n]
            data = Observations(
                "GEV", values[:, None], sign, "years", "", (), coverage, scaling=blocks
            )
        else:
            others = 0 if self.others is None else int(self.others[row])
            count, threshold = (
                Count(n, n + others, n / blocks, self.others is None),
                float(self.threshold[row]),
            )
            data = Observations(
                "GPD", values, sign, "years", "", (), threshold=threshold, count=count
            )
        return data if self.censoring is None else self.censoring.take(row).applied(data, [])

    @property
    def years(self) -> Array:
        """The length of each record."""
        return (self.n if self.coverage is None else np.nansum(self.coverage, axis=1)) / self.blocks

    @property
    def highest(self) -> Array:
        return self.values[np.arange(self.n.size), self.n - 1]

    def ties(self, end: Array) -> Rows:
        return count_ties(self.values, end)

    def heights(self, rates: Array) -> Array:
        """The h at which the fitted tail has each of these annual rates, a row a rate."""
        return np.log(self.blocks) - np.log(rates)[:, None]
