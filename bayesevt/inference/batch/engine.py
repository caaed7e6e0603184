"""What goes into an engine for many series, and what comes out. Minima are negated in both."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from bayesevt.data.batch import Batch
from bayesevt.inference.engine import Engine
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior
from bayesevt.numerics.special import Array, Mask, Rows


@dataclass(frozen=True, eq=False)
class BatchOptions:
    """How every series is fitted, and which return levels are wanted."""

    method: Literal["bayes", "mle", "pwm"]
    periods: Array
    #: The exceedances a year of each period's level.
    rates: Array
    definition: str
    prob: float
    interval: str
    prior: Prior
    draws: int
    seed: int


@dataclass(frozen=True, eq=False)
class BatchResults:
    """The last axis of each array runs over the series."""

    #: mu, sigma and xi.
    parameters: Array
    errors: Array
    #: The estimate, lower, upper and predictive, each by period.
    levels: Array
    #: The threshold that was used, which rounding may have moved; for blocks, the lowest cut-off.
    lo: Array
    doubts: NDArray[np.int64]
    #: Where this is False, the rest means nothing.
    sure: Mask

    @classmethod
    def empty(cls, size: int, periods: int) -> Self:
        shapes = [3], [3], [4, periods], list[int]()
        parameters, errors, levels, lo = (np.full((*shape, size), np.nan) for shape in shapes)
        return cls(parameters, errors, levels, lo, np.zeros(size, np.int64), np.zeros(size, bool))

    def put(self, rows: Rows, found: Self) -> None:
        """Fill in those of these rows that `found` is sure of."""
        for field in fields(self):
            own, other = getattr(self, field.name), getattr(found, field.name)
            own[..., rows[found.sure]] = other[..., found.sure]


BatchFit = Callable[[Batch], BatchResults]
#: It is asked about one model that stands for all the series, and gives the fit for their batches.
BatchEngine = Engine[BatchOptions, BatchFit]


def batch_engine(
    refusal: Callable[[Model, BatchOptions], str | None],
    fit: Callable[[Model, BatchOptions, Batch], BatchResults],
) -> BatchEngine:
    return Engine(refusal, lambda model, options: partial(fit, model, options))


def needs_profile(model: Model, options: BatchOptions) -> str | None:
    """The refusal that the batched engines share."""
    is_exact = model.has_profile and model.data.censor is None
    return None if is_exact else "A batch is fitted at once only for exact values of the GEV."
