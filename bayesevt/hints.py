"""The types that public signatures share."""

import datetime
import os
from collections.abc import Collection, Hashable, Mapping
from typing import Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Seed = int | np.random.Generator | None
Definition = Literal["annual", "recurrence"]
FilePath = str | os.PathLike[str]
#: A number of steps, or a length of time such as "3D".
Duration = int | str | datetime.timedelta | np.timedelta64
#: Measured values. A Series, a DataFrame or a DataArray brings its labels.
Data = ArrayLike | pd.Series | pd.DataFrame
#: Numbered from 1 for January.
Months = int | Collection[int]
#: A value, or (low, high) with None for an open end.
Bounds = float | tuple[float | None, float | None]
#: A table, or a mapping of names to values or to lists of them.
Covariates = pd.DataFrame | pd.Series | Mapping[str, ArrayLike]
#: The dimension, or the level of an index, that holds an ensemble's members; or several.
Members = Hashable | list[Hashable]


class ScipyDistribution(Protocol):
    """A continuous one with its parameters, such as ``scipy.stats.norm(0, 0.3)``."""

    def logpdf(self, x: float, /) -> ArrayLike: ...

    def support(self) -> tuple[ArrayLike, ArrayLike]: ...


class FrozenDistribution(ScipyDistribution, Protocol):
    """One of SciPy's frozen ones, which keeps the arguments that it was made with."""

    args: tuple[float, ...]
    kwds: dict[str, float]

    def pdf(self, x: ArrayLike, /) -> ArrayLike: ...

    def cdf(self, x: ArrayLike, /) -> ArrayLike: ...

    def ppf(self, q: ArrayLike, /) -> ArrayLike: ...


#: The prior of one parameter. A number fixes it.
Marginal = ScipyDistribution | float
#: About a return level. A pair is the median and the 90% quantile of a gamma distribution.
Belief = ScipyDistribution | tuple[float, float]
#: Values of parameters or coefficients, by their names.
Parameters = Mapping[str, float] | pd.Series
