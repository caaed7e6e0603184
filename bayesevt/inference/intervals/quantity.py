"""The functions of the coefficients that intervals are made for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from bayesevt.model.likelihood import Likelihood
from bayesevt.numerics.special import Array


class Points(NamedTuple):
    """Rows of coefficients. In each, a GPD's rate is exp(-b) times its estimate."""

    vectors: Array
    b: Array
    #: A shorter form of the model's likelihood, if one is at hand.
    likelihood: Likelihood | None = None

    @classmethod
    def of(cls, rows: Array, likelihood: Likelihood | None = None) -> Self:
        """From rows with b last, or from one."""
        rows = np.atleast_2d(rows)
        return cls(rows[:, :-1], rows[:, -1], likelihood)


#: A value for each point. It raises nothing, however wild the point.
Function = Callable[[Points], Array]


@dataclass(frozen=True, eq=False)
class Quantity:
    """In the model's orientation, with minima negated."""

    function: Function
    #: A "scale" is positive. An "extended" one is infinite at ordinary parameters, as the endpoint
    #: is, and the log rate of a level beyond it.
    kind: Literal["real", "scale", "extended"] = "real"
    #: For one that is flat or infinite in places, smooth functions whose extremes lead out of them.
    guides: tuple[Function, ...] = ()

    @np.errstate(all="ignore")
    def __call__(self, points: Points) -> Array:
        return self.function(points)

    def at(self, point: Array) -> float:
        """For one vector with b last."""
        return float(self(Points.of(point))[0])
