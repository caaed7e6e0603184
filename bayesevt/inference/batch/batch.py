"""What goes into an estimator, and what comes out. Minima are negated in both."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayesevt.data.timeline import Mask, Rows
from bayesevt.model.priors.prior import Prior
from bayesevt.numerics.special import Array


@dataclass(frozen=True, eq=False)
class Question:
    """What is asked of every series."""

    method: str
    periods: Array
    #: The exceedances a year of each period's level.
    rates: Array
    definition: str
    prob: float
    interval: str
    prior: Prior
    draws: int
    seed: int
    sign: int


@dataclass(frozen=True, eq=False)
class Answers:
    """The last axis of each array runs over the series."""

    #: mu, sigma and xi.
    parameters: Array
    errors: Array
    #: The estimate, lower, upper and predictive, each by period.
    levels: Array
    doubts: NDArray[np.int64]
    #: Where this is False, the rest means nothing.
    sure: Mask

    @classmethod
    def empty(cls, size: int, periods: int) -> Self:
        numbers = (np.full((*shape, size), np.nan) for shape in ([3], [3], [4, periods]))
        parameters, errors, levels = numbers
        return cls(parameters, errors, levels, np.zeros(size, np.int64), np.zeros(size, bool))

    def put(self, rows: Rows, found: Self) -> None:
        """Fill in those of these rows that `found` is sure of."""
        for field in fields(self):
            own, other = getattr(self, field.name), getattr(found, field.name)
            own[..., rows[found.sure]] = other[..., found.sure]
