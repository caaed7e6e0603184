"""What is known of each extreme, as bounds. Minima are negated."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayesevt.data.observations import Observations
from bayesevt.numerics.special import Array
from bayesevt.plots import fitted
from bayesevt.results.residuals import residuals


@dataclass(frozen=True)
class Sample:
    """Rows of low and high, which are equal for an exact value."""

    bounds: Array
    #: Of a whole block.
    coverage: Array
    #: How many blocks a row stands for: many, for the years below a perception threshold.
    counts: Array
    historical: NDArray[np.bool_]
    #: Which rows have bounds and no value. A rounded value has both, as has one on a cap.
    intervals: NDArray[np.bool_]
    #: Its sign, names, threshold and censoring level are those of the scale that `bounds` are on.
    data: Observations

    @classmethod
    def of(cls, fit: Any, rank: int = 1) -> Self:
        """The peaks, or each block's value of this rank, and then the historical rows."""
        data, predictors = fit._data, fit._predictors
        values = data.values.reshape(len(data.values), -1)[:, rank - 1]
        bounds, history = np.column_stack([values, values]), np.empty((0, 3))
        if predictors is not None and rank == 1:
            bounds, history = predictors.bounds.copy(), predictors.data.history
        elif data.censor is not None:
            bounds[values <= data.censor] = -np.inf, data.censor
        coverage = np.ones(len(values) + len(history))
        if data.coverage is not None and rank == 1:
            coverage[: len(values)] = data.coverage / fitted.full_block(data)
        counts = np.append(
            np.ones(len(values)), np.where(np.isinf(history[:, 0]), history[:, 2], 1)
        )
        historical = np.arange(counts.size) >= len(values)
        intervals = np.append(data.intervals, history[:, 0] < history[:, 1])
        return cls(
            np.vstack([bounds, history[:, :2]]), coverage, counts, historical, intervals, data
        )

    @classmethod
    def identical(cls, fit: Any, rank: int = 1) -> Self:
        """A sample of one law: with covariates, the residuals."""
        sample = cls.of(fit, rank)
        if not fitted.varies(fit):
            return sample
        data, laws = sample.data, fitted.laws(fit)
        predictors = fit._predictors if data.count else None  # for its thresholds alone
        ends = [
            residuals(replace(data, values=end, censor=None, limits=None), laws, predictors)
            .to_numpy()
            .ravel()
            for end in sample.bounds.T
        ]
        bounds = np.where(np.isinf(sample.bounds), sample.bounds, np.transpose(ends))
        name = "exponential residual" if data.count else "Gumbel residual"
        scale = {"sign": 1, "name": name, "units": None, "censor": None, "floor": None}
        standard = replace(data, threshold=0.0 if data.count else None, **scale)  # type: ignore[arg-type]
        return replace(sample, bounds=bounds, coverage=np.ones(len(bounds)), data=standard)

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        parts = {name: part[rows] for name, part in vars(self).items() if name != "data"}
        return replace(self, **parts)

    @property
    def values(self) -> Array:
        """One to rank each row by: the middle of its bounds, or its only one.

        An interval that holds recorded values ranks in the middle of those, however wide it is.
        """
        values = np.where(np.isinf(self.bounds), self.bounds[:, ::-1], self.bounds).mean(axis=1)
        recorded = values[~self.intervals & ~self.below]
        for row in np.flatnonzero(self.intervals & np.isfinite(self.bounds).all(axis=1)):
            low, high = self.bounds[row]
            if (within := recorded[(low <= recorded) & (recorded <= high)]).size:
                values[row] = np.median(within)
        return values

    @property
    def below(self) -> NDArray[np.bool_]:
        """Which rows are known only to lie below a level."""
        return np.isneginf(self.bounds[:, 0])
