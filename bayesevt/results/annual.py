"""The distribution of a year's maximum, at some design rows, under each draw of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesevt.families import Family
from bayesevt.model.model import Prediction
from bayesevt.model.risk import frequency
from bayesevt.numerics.special import Array, Real
from bayesevt.results.periods import Periods


@dataclass(frozen=True, eq=False)
class Annual:
    """Every answer follows from this. Minima are negated, and an estimate is a single draw."""

    #: Its parameters are rows by draws.
    distribution: Family
    periods: Periods
    #: As the user sees them, rows by draws.
    parameters: dict[str, Array]
    #: Of the rows; None for a single one that needs no label.
    labels: pd.MultiIndex | None = None
    #: The axes that the rows make in an array.
    shape: tuple[int, ...] = ()
    #: Where the rows come from, if from a model.
    prediction: Prediction | None = field(default=None, kw_only=True)
    #: Whether the rows are equal parts of one design life, and so have one answer between them.
    is_path: bool = field(default=False, kw_only=True)

    def __iter__(self) -> Iterator[Family]:
        """Each row's distribution."""
        columns = np.broadcast_arrays(*vars(self.distribution).values())
        return map(type(self.distribution), *columns)

    def index(self, keys: pd.Index) -> pd.Index:
        """That of a table with these keys for each row."""
        if self.labels is None:
            return keys
        pairs = [(*label, key) for label in self.labels for key in keys]
        return pd.MultiIndex.from_tuples(pairs, names=[*self.labels.names, keys.name])

    def rates(self, levels: Array) -> Array:
        """The yearly rates of exceeding these levels: rows by levels by draws."""
        rates = np.stack([self.periods.range.rate(self.distribution, y) for y in levels], axis=1)
        return rates.mean(axis=0, keepdims=True) if self.is_path else rates

    def shown(self, levels: Real) -> Array:
        """As the user sees them: the right way up, and no lower than the floor."""
        return self.periods.sign * self.periods.range.clip(levels) + 0.0

    def answerable(self, periods: list[int], definition: str) -> list[int]:
        """Those within the record's reach whose level lies beyond the threshold in every draw."""
        lowest = np.inf
        if self.periods.threshold > -np.inf:
            thresholds = np.array(self.periods.thresholds or [self.periods.threshold])
            lowest = self.distribution.rate(thresholds[:, None]).min()
        most = frequency(lowest, definition)
        return [period for period in self.periods.within_reach(periods) if period * most > 1]
