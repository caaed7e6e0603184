"""A partly pooled parameter: a regression over the sites, and a normal departure at each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesevt.data.covariates.design import Design
from bayesevt.model.predictor import Predictor
from bayesevt.model.priors.prior import XI_RANGE
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array

#: Each link in words. Under an index flood they are log mu and log(sigma/mu).
WORDS = {
    "mu": "mu",
    "log_sigma": "log sigma",
    "xi": "xi",
    "log_mu": "log mu",
    "log_ratio": "log(sigma/mu)",
}


def soft_clip(x: Any, lower: Any, upper: Any, width: Any, xp: Any) -> Any:
    """x itself, but curved within a few `width` of the limits so as to stay between them."""
    return x + width * (xp.softplus((lower - x) / width) - xp.softplus((x - upper) / width))


def inverse_link_of_xi(x: Any, xp: Any) -> Any:
    return soft_clip(x, *XI_RANGE, 0.05, xp)


class Hyperprior(NamedTuple):
    """The prior of a regression over the sites: numbers, or the variables of a graph."""

    #: Of the independent normal coefficients. A precision of 0 leaves one to the user's prior.
    mean: Any
    precision: Any
    #: The spread between sites is `floor` plus a half-normal of this scale.
    scale: Any
    floor: Any

    def logpdf(self, coefficients: Any, spread: Any) -> Any:
        """Up to a constant."""
        squares = (self.precision * (coefficients - self.mean) ** 2).sum(axis=-1)
        return -0.5 * (squares + ((spread - self.floor) / self.scale) ** 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteEffect(Predictor):
    """Its coefficients are those of the design's basis, so the first is the mean over the sites."""

    design: Design
    #: A key of `WORDS`: the scale on which the sites are normal.
    link: str
    #: The basis at the gauged sites.
    matrix: Array
    prior: Hyperprior
    #: -1 where the link is that of negated minima.
    sign: int = 1

    @property
    def linear(self) -> str:
        return self.link

    def shown(self, coefficients: Any) -> Any:
        """The coefficients of the user's own columns, for arrays and graphs alike."""
        return (self.sign * self.design.to_user * coefficients[..., None, :]).sum(axis=-1)

    def at(self, table: pd.DataFrame, shown: Array, departures: Array) -> Array:
        """Its value on the user's scale, rows of `table` by columns of coefficients as `shown`."""
        x = self.design.matrix(table) @ np.linalg.solve(self.design.to_user, shown) + departures
        if self.link == "xi":
            return inverse_link_of_xi(x, NUMPY)
        return x if self.link == "mu" else np.exp(x)

    def __str__(self) -> str:
        return f"{WORDS[self.link]} ~ {self.design.formula.text}"
