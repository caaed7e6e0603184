"""The MLE of the coefficients, its covariance, and the test between nested formulas."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.inference import fitting, information
from bayesevt.inference.cubature import Shortcut
from bayesevt.inference.estimators import crowding
from bayesevt.inference.estimators.methods import METHODS
from bayesevt.inference.objective import NO_MAXIMUM, Objective
from bayesevt.model.coefficients import Coefficients
from bayesevt.model.likelihood import Beta
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array, reduced


@dataclass(frozen=True, eq=False)
class Regression:
    """The counterpart of `Fit`. `vector` and its covariance, `spread`, are in the fitted basis."""

    problem: Objective
    vector: Array
    spread: Array
    notes: tuple[str, ...]
    method: str = "mle"

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def data(self) -> Observations:
        return self.model.data

    @property
    def fixed(self) -> dict[str, float]:
        return {} if self.problem.fixed_xi is None else {"xi": self.problem.fixed_xi}

    @property
    def size(self) -> int:
        return int(self.problem.free.sum())

    @property
    def theta(self) -> information.Theta:
        """At the average covariates."""
        mu, log_sigma, xi = self.vector[:3].tolist()
        if self.data.kind == "GPD":
            mu = float(self.model.fitted.thresholds.mean())
        return mu, float(np.exp(log_sigma)), xi

    @cached_property
    def loglik(self) -> float:
        return float(self.model.likelihood.loglik(self.vector[None])[0])

    @cached_property
    def coefficients(self) -> Coefficients:
        return self.model.coefficients

    @cached_property
    def shortcut(self) -> Shortcut:
        return Shortcut(self.model.likelihood, self.problem.trials)


def accepts(method: Any, fixed: Any = None, bound: Any = None) -> bool:
    return method == "mle" and not (hasattr(fixed, "keys") and set(fixed.keys()) - {"xi"})


def _fixed_xi(model: Model, method: Any, fixed: Any, bound: Any) -> float | None:
    if checks.choice(method, "The method", ["mle", *METHODS]) != "mle" or bound is not None:
        raise EVTError(
            "Only 'mle' and sample() can use covariates, a varying threshold, historical floods, "
            "intervals, a resolution, or values on floor= or cap=."
        )
    if not accepts(method, fixed):
        raise EVTError("With covariates or imprecise data, fixed= can hold xi alone.")
    xi = fitting.parameters(model.data, {} if fixed is None else fixed, "fixed=").get("xi")
    if xi is not None and "xi" in model.data.formulas:
        raise EVTError("xi has a formula, so fixed= cannot hold it. Leave one of them out.")
    if xi is not None and xi <= -1:
        raise EVTError(f"The likelihood has no regular maximum at xi = {xi:g}. Fix xi above -1.")
    return xi


def _note_crowd(model: Model, vector: Array, notes: list[str]) -> None:
    """Among the blocks' most extreme values, or the peaks, that are exact or on a cap."""
    data, cells, (low, high) = model.data, model.fitted, model.bounds.T
    mu, log_sigma, xi = map(np.ravel, cells.rows.parameters(Beta.of(vector[None])))
    capped = np.isposinf(high) & (low == low.max())
    exact = (low == high) | capped
    if xi.max() > crowding.HEAVY and (low == high).sum() > 2:
        origin = low[exact].min() if data.count is None else cells.thresholds
        mu, sigma = mu + (origin if data.kind == "GPD" else 0), np.exp(log_sigma)
        h = reduced((low - mu) / sigma, xi)
        h -= 0 if data.count is None else reduced((origin - mu) / sigma, xi)
        crowding.note_crowd(
            data, (low - origin)[exact], h[exact], float(xi.max()), notes, int(capped.sum())
        )


def fit(model: Model, method: Any, fixed: Any = None, bound: Any = None) -> Regression:
    problem, data = (
        Objective(model, _fixed_xi(model, method, fixed, bound)),
        model.data,
    )
    vector, notes = problem.maximise(), list(data.notes)
    tied = data.threshold is None and model.may_collapse and data.ties(data.lo) > 1
    if tied and (vector is None or problem.edge(vector) > 0):
        data = data.with_ties_censored("the likelihood has no maximum", notes)
        problem = replace(problem, model=replace(model, data=data))
        vector = problem.maximise()
    if vector is None:
        raise EVTError(f"{NO_MAXIMUM} Or use sample().")
    if problem.fixed_xi is not None:
        notes.append(f"xi is fixed at {problem.fixed_xi + 0:g}.")
    spread = np.full((vector.size,) * 2, np.nan)
    if edge := problem.edge(vector):
        warn(
            notes,
            f"The likelihood is highest at the limit xi = {problem.xi_cap if edge > 0 else -1:g}, "
            "so the fit is not regular and standard errors are withheld. Prefer the posterior.",
            Doubt.SHAPE,
        )
    elif problem.xi(vector).min() < -0.5:
        notes.append(information.NOT_NORMAL)
    else:
        block = np.ix_(problem.free, problem.free)
        spread[:], spread[block] = 0, information.inverse(-problem.slopes(vector)[1])
        if np.isnan(spread).any():
            notes.append(information.SINGULAR)
    _note_crowd(problem.model, vector, notes)
    return Regression(problem, vector, spread, tuple(notes))


def _spans(full: Array, nested: Array) -> bool:
    """Whether the columns of `nested` are combinations of those of `full` and a constant."""
    columns = np.column_stack([np.ones(len(full)), full])
    return bool(np.allclose(columns @ np.linalg.lstsq(columns, nested)[0], nested, 0, 1e-5))


def likelihood_ratio(full: Regression, nested: Regression | fitting.Fit) -> tuple[float, int]:
    """The statistic and its degrees of freedom, for fits that are known to be of the same data."""
    is_nested = full.fixed.items() <= nested.fixed.items() and nested.size < full.size
    if isinstance(nested, Regression):
        ours, theirs = full.model.fitted.rows, nested.model.fitted.rows
        is_nested &= all(
            _spans(ours.basis[:, mine > 0], theirs.basis[:, other > 0])
            for mine, other in zip(ours.owner, theirs.owner, strict=True)
        )
    if not is_nested:
        raise EVTError(
            "The fits are not nested. The one passed to test() must be this one with terms left "
            "out or xi fixed. To compare others, use aic, or bayesevt.compare for posteriors."
        )
    ratio = 2 * (full.loglik - nested.loglik)
    if ratio < -1e-4:
        raise EVTError("The nested fit has the higher likelihood, so this one is not a maximum.")
    if np.isnan(full.spread).any():
        warn([], "The larger fit is not regular, so the p-value is only a rough guide.")
    return max(ratio, 0.0), full.size - nested.size
