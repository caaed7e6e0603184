"""A posterior or an estimate, as the figures need it."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesevt import checks
from bayesevt.core.risk import Tail
from bayesevt.core.special import Array
from bayesevt.errors import EVTError, EVTWarning
from bayesevt.models.base import Model
from bayesevt.plots.positions import full_block
from bayesevt.records.extremes import Extremes
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

_DRAWS = 1000
_SHORT_NAMES = {"mle", "pwm", "mps", "mom", "obre"}


def data_of(result: Any, or_model: bool = False) -> Extremes:
    if isinstance(result, Posterior | Estimate) or (or_model and isinstance(result, Model)):
        return result._data
    raise EVTError(
        f"This plot takes {'a model, or ' * or_model}what model.sample() or model.fit() returns, "
        f"not a {type(result).__name__}."
    )


def method_name(method: str) -> str:
    if method in _SHORT_NAMES:
        return method.upper()
    if method.startswith("mle-"):
        return f"MLE, {method[4:]}"
    return method.title() if method.startswith("zhang") else method.replace("-", " ").capitalize()


def name_of(result: Any) -> str:
    if not isinstance(result, Estimate):
        return "Posterior median"
    held = [f"{name} = {result.params[name]:g}" for name in result._fit.fixed]
    return ", ".join([method_name(result.method), *held])


def noun_of(data: Extremes, rank: int = 1) -> str:
    """What the points of a figure are."""
    if data.threshold is not None:
        return "Cluster peaks" if data.declustered else "Exceedances"
    if rank > 1:
        return f"Values of rank {rank}"
    annual = data.unit == "years" and data.scaling == 1 and full_block(data) > 0.5
    return f"{'Annual' if annual else 'Block'} {'maxima' if data.sign > 0 else 'minima'}"


def timed(result: Any) -> Any:
    """The result; if it has no time scale, one that counts periods in values of the series."""
    if result._periods.unit is None:
        result = copy.copy(result)
        result._periods = replace(result._periods, unit="values")
    return result


def level_name(period: float, unit: str) -> str:
    return f"{period:,.10g}-{unit.removesuffix('s')} level"


@contextmanager
def up_to_the_threshold() -> Iterator[None]:
    """A figure's own periods run down to the threshold, and its band is cut off there."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "An interval reaches past the threshold", EVTWarning)
        yield


def parameters(result: Any, most: int = _DRAWS) -> Array:
    """Rows of mu, sigma and xi: an even spread of the draws, or the estimate as one column."""
    if isinstance(result, Estimate):
        return np.array(result._fit.theta)[:, None]
    size = result._theta.shape[1]
    return result._theta[:, np.linspace(0, size - 1, min(most, size)).astype(int)]


@dataclass(frozen=True)
class Law:
    """The law of one peak, or of a whole block's value of some rank. Results have a row a draw."""

    tail: Tail
    #: None for peaks, for which `tail` expects one point above the threshold.
    rank: int | None
    floor: float = -np.inf

    @classmethod
    def of(cls, result: Any, rank: int = 1) -> Self:
        data, tail = data_of(result), Tail(*parameters(result)[..., None])
        ranks = 1 if data.threshold is not None else data.values.shape[1]
        if checks.whole(rank, "rank=") > ranks:
            raise EVTError(f"rank= is {rank}, and this fit has no rank beyond {ranks}.")
        if data.threshold is not None:
            scale = tail.sigma + tail.xi * (data.threshold - tail.mu)
            return cls(Tail(data.threshold, scale, tail.xi), None, data.threshold)
        usual = full_block(data) if rank == 1 or data.coverage is None else data.coverage.mean()
        return cls(tail.over(usual), int(rank))

    def chance(self, y: Array) -> Array:
        """Of exceeding y."""
        from scipy.special import gammainc

        rate = self.tail.rate(y)
        return np.minimum(rate, 1.0) if self.rank is None else gammainc(self.rank, rate)

    def level(self, chance: Array) -> Array:
        from scipy.special import gammaincinv

        return self.tail.level(chance if self.rank is None else gammaincinv(self.rank, chance))

    def density(self, y: Array) -> Array:
        from scipy.special import gammaln, xlogy

        log = self.tail.log_intensity(y)
        if self.rank is not None:
            rate = self.tail.rate(y)
            with np.errstate(invalid="ignore"):
                log = log - rate + xlogy(self.rank - 1, rate) - gammaln(self.rank)
        return np.where(np.isnan(log) | (y < self.floor), 0.0, np.exp(log))
