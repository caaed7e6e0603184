"""What every estimator takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bayesevt.inference.engine import Engine
from bayesevt.inference.estimators.mle import ProfileMode
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array

#: (mu, sigma, xi) without covariates, with minima negated. A GPD's mu is its threshold.
Theta = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class FitOptions:
    """The options of `fit`, checked."""

    method: str = "mle"
    #: With minima negated.
    fixed: Mapping[str, float] = field(default_factory=dict)
    #: The robust estimator's limit on the influence of one value.
    bound: float = 4.0
    #: Whether Weibull paper holds the endpoint at 0.
    from_zero: bool = False
    #: A regular estimate from data like these, from which a search may start.
    near: Array | None = None


class Solution(NamedTuple):
    vector: Array
    #: The limit of xi at which a search for the maximum stopped, if it did.
    limit: float | None = None
    #: The same place in the coordinates of `Model.profile`, if it was found there.
    mode: ProfileMode | None = None


@dataclass(frozen=True)
class Estimator(Engine[FitOptions, Solution]):
    """It raises an `EVTError` where these data have no estimate."""

    title: str
    #: The vector's covariance, or None. It adds to the notes what is doubtful or withheld.
    covariance: Callable[[Model, FitOptions, Solution, list[str]], Array | None]
