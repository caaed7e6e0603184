"""A posterior or an estimate, as the figures need it."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, Topic, collected, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.model import prediction
from bayesevt.model.model import Model
from bayesevt.model.prediction import cells_at
from bayesevt.model.risk import UNLIMITED, Range
from bayesevt.numerics.special import Array
from bayesevt.plots import style
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

_DRAWS = 1000
_SHORT_NAMES = {"mle", "pwm", "mps", "mom", "obre"}


def data_of(result: Any, or_model: bool = False) -> Observations:
    if isinstance(result, Posterior | Estimate) or (
        or_model and isinstance(result, ExtremeValueModel)
    ):
        return result._data
    raise EVTError(
        f"This plot takes {'a model, or ' * or_model}what model.sample() or model.fit() returns, "
        f"not a {type(result).__name__}."
    )


def full_block(data: Observations) -> float:
    """The weight in the likelihood of a block that was observed throughout."""
    scaled = data.kind == "r-largest"  # its parameters are a year's, whatever the block
    return float(data.coverage.max()) if scaled and data.coverage is not None else 1.0


def shown(data: Observations, bounds: Array) -> Array:
    """Bounds the right way up. None reaches below a floor."""
    return data.sign * Range.of(data.sign, data.floor).clip(bounds)


def varies(fit: Any) -> bool:
    """Whether the law depends on covariates."""
    return bool(getattr(getattr(fit, "_predictors", None), "varies", False))


def predictors_of(fit: Any) -> Model:
    return fit._predictors


def setting(fit: Any, at: Any) -> dict[str, Any]:
    """One value of each covariate. A figure names them in its legend."""
    return prediction.setting(getattr(fit, "_predictors", None), at, [])


def setting_text(fit: Any, at: dict[str, Any]) -> str:
    """Such as "at year = 2050"."""
    parts = [
        f"{name} = {v:.6g}" if isinstance(v, float) else f"{name} = {v}" for name, v in at.items()
    ]
    text = f"at {style.printable(', '.join(parts), 60)}" if parts else ""
    return (
        f"{text}{', ' * bool(text)}as if all year"
        if varies(fit) and fit._predictors.seasonal
        else text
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


def noun_of(data: Observations, rank: int = 1) -> str:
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
        if varies(result):
            result._predictors = replace(
                result._predictors, data=replace(result._data, unit="values")
            )
    return result


def level_name(period: float, unit: str) -> str:
    return f"{period:,.10g}-{unit.removesuffix('s')} level"


@contextmanager
def up_to_the_threshold() -> Iterator[None]:
    """A figure's own periods run down to the threshold, and its band is cut off there. Its
    legend says where a level is for a whole year of one season."""
    with collected() as warned:
        yield
    for text in warned:
        if text.code not in (Topic.PAST_THRESHOLD, Topic.SEASONAL_COVARIATES):
            warn([], text)


def spread(result: Posterior, most: int = _DRAWS) -> NDArray[np.intp]:
    """Some of the draws, evenly."""
    size = math.prod(result._size)
    return np.linspace(0, size - 1, min(most, size)).astype(int)


def laws(result: Any) -> Array:
    """mu, sigma and xi, by draws (one for an estimate), by the extremes or one for them all."""
    if isinstance(result, Estimate):
        return result._laws() if varies(result) else np.reshape(result._fit.theta, (3, 1, 1))
    if varies(result):  # the same draws as its `residuals`
        return result._laws(
            slice(None, None, 1 + math.prod(result._size) * result._data.n // 2**22)
        )
    return result._theta[:, spread(result), None]


def annual(result: Any, at: dict[str, Any]) -> GenExtreme:
    """The law of a year's maximum, with a value for each draw."""
    if not isinstance(result, Estimate):
        return result._at(at if varies(result) else None)._tails[0]
    if not varies(result):
        return GenExtreme(*laws(result)[:, 0]).over(result._data.blocks_a_year)
    result = cast(Any, result)
    predictors, vector = result._predictors, result._fit.vector[None]
    return GenExtreme(
        *map(
            np.ravel,
            vars(
                result._annual(cells_at(predictors, at), predictors.likelihood, vector, 0.0)
            ).values(),
        )
    )


@dataclass(frozen=True)
class Law:
    """The law of one peak, or of a whole block's value of some rank. Results have a row a draw."""

    tail: GenExtreme
    #: None for peaks, for which `tail` expects one point above the threshold.
    rank: int | None
    threshold: float = -np.inf
    range: Range = UNLIMITED

    @classmethod
    def of(cls, result: Any, rank: int = 1) -> Self:
        """With covariates, that of the residuals."""
        data = data_of(result)
        ranks = 1 if data.threshold is not None else data.values.shape[1]
        if checks.whole(rank, "rank=") > ranks:
            raise EVTError(f"rank= is {rank}, and this fit has no rank beyond {ranks}.")
        if varies(result):
            standard = GenExtreme(np.zeros((1, 1)), 1.0, 0.0)
            return cls(standard, None, 0.0) if data.count else cls(standard, int(rank))
        tail, held = GenExtreme(*laws(result)), result._periods.range
        if data.threshold is not None:
            scale = tail.sigma + tail.xi * (data.threshold - tail.mu)
            return cls(GenExtreme(data.threshold, scale, tail.xi), None, data.threshold, held)
        usual = full_block(data) if rank == 1 or data.coverage is None else data.coverage.mean()
        return cls(tail.over(usual), int(rank), range=held)

    def chance(self, y: Array) -> Array:
        """Of exceeding y."""
        from scipy.special import gammainc

        rate = self.tail.rate(y)
        return np.minimum(rate, 1.0) if self.rank is None else gammainc(self.rank, rate)

    def level(self, chance: Array) -> Array:
        from scipy.special import gammaincinv

        rate = chance if self.rank is None else gammaincinv(self.rank, chance)
        return self.range.clip(self.tail.level(rate))

    def density(self, y: Array) -> Array:
        from scipy.special import gammaln, xlogy

        log = self.tail.log_intensity(y)
        if self.rank is not None:
            rate = self.tail.rate(y)
            with np.errstate(invalid="ignore"):
                log = log - rate + xlogy(self.rank - 1, rate) - gammaln(self.rank)
        return np.where(np.isnan(log) | (y < self.threshold), 0.0, np.exp(log))
