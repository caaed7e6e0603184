"""The posterior of a model with covariates, historical floods or imprecise values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.intervals.percentiles import quantiles
from bayesevt.model.likelihood import Beta
from bayesevt.model.model import Model, Prediction
from bayesevt.model.prediction import cells_at
from bayesevt.numerics.special import Array
from bayesevt.results import change, predictive
from bayesevt.results.display import Page
from bayesevt.results.draws import SUMMARY_CAPTION, Draws
from bayesevt.results.periods import Periods, index_of
from bayesevt.results.posterior import Drawn, Posterior, saved_chains
from bayesevt.results.regression import laws


class Given(Draws):
    """The draws at some covariates."""

    def __init__(self, model: Model, cells: Prediction, vectors: Array, blocks: Any) -> None:
        self._data = data = model.data
        tail = laws.annual(cells, model.likelihood, vectors, blocks)
        first, sigma, xi = laws.theta(cells, model.likelihood, vectors)
        first = tail.rate(cells.thresholds) if data.kind == "GPD" else first
        parameters = {name: value.T for name, value in data.named(first, sigma, xi).items()}
        by_cell = GenExtreme(
            *(np.ascontiguousarray(np.transpose(part)) for part in vars(tail).values())
        )
        super().__init__(parameters, by_cell, laws.periods_at(model, cells, tail), cells.labels)
        self._shape = () if cells.labels is None else (len(cells.labels),)

    def _one_value(self, q: Any) -> tuple[Array, Array, Callable[[GenExtreme], GenExtreme], str]:
        data, q = self._data, self._periods.risk_levels(q)
        if (count := data.count) is None:
            return q, -np.log(q), lambda tail: tail.over(1 / data.scaling), "annual"
        data.check_single_value(q, self._periods.highest_rate / count.rate)
        return q, 1 - q, lambda tail: tail.over(count.exposure / count.values), "recurrence"


class RegressionPosterior(Posterior):
    """With covariates, each risk needs `at=`: a mapping of their names to values or lists of
    values, or a DataFrame. `summary()` shows the coefficients, in the covariates' own units."""

    _predictors: Model

    def __init__(self, model: Model, chains: Drawn, groups: dict[str, Any] | None = None) -> None:
        self._predictors, self._coefficients = model, model.coefficients
        self._by_chain = chains.draws["vector"]
        self._vectors = self._by_chain.reshape(-1, self._by_chain.shape[-1])
        shown = np.moveaxis(self._coefficients.shown(self._by_chain), -1, 0)
        draws = dict(zip(self._coefficients.labels, shown, strict=True))
        for name in chains.prior.fixed.keys() & draws.keys():  # to the last digit
            draws[name] = np.full_like(draws[name], chains.prior.fixed[name])
        draws |= {name: chains.draws[name] for name in chains.draws.keys() & {"rate"}}
        self._blocks = draws["rate"].ravel() if "rate" in draws else np.array([model.data.scaling])
        if not model.varies:
            super().__init__(replace(chains, draws=draws), groups)
            return
        self._chains, self._groups = replace(chains, draws=draws), groups
        self._data, self._draws, self._cells = model.data, draws, None
        self._parameters = {name: value.reshape(1, -1) for name, value in draws.items()}
        self._periods, self._sign = Periods.of(model.data), model.data.sign

    def _at(self, at: Any) -> Draws:
        if not self._predictors.varies:
            return super()._at(at)
        return Given(self._predictors, cells_at(self._predictors, at), self._vectors, self._blocks)

    def _annual(self, cells: Prediction, chosen: Any = slice(None)) -> GenExtreme:
        blocks = np.broadcast_to(self._blocks, len(self._vectors))[chosen]
        return laws.annual(cells, self._predictors.likelihood, self._vectors[chosen], blocks)

    def _laws(self, chosen: Any) -> Array:
        return laws.theta(
            self._predictors.fitted, self._predictors.likelihood, self._vectors[chosen]
        )

    def _replicas(self, chosen: Any, rng: np.random.Generator) -> Array:
        if not self._predictors.varies:
            return super()._replicas(chosen, rng)
        predictive.room_for(len(self._vectors[chosen]), self._data.values.size)
        return predictive.replicas(
            self._data, self._laws(chosen), rng, self._predictors.fitted.thresholds
        )

    def _pointwise(self) -> Array:
        """A peak's term is the density of its size and its time, over that of a uniform time."""
        model, (nodes, units) = self._predictors, self._predictors.nodes
        whole, own = model.likelihood, nodes.take(units >= 0)
        order, units = np.argsort(units[units >= 0], kind="stable"), np.sort(units[units >= 0])
        # Each year that stayed below a perception threshold is a term of its own.
        low, _, blocks = model.data.history.T
        years = np.where(np.isinf(low), np.ceil(blocks / self._data.scaling), 1).astype(int)
        repeats = np.append(np.ones(model.size, int), years)
        predictive.room_for(len(self._vectors), repeats.sum())

        def terms(beta: Beta) -> Array:
            seen, intensity = own.parts(beta)
            if whole.kind != "blocks":
                return seen - np.log(whole.average(whole.parts(beta)[1]))[:, None]
            starts = np.flatnonzero(np.diff(units, prepend=-1))
            return np.add.reduceat((seen - own.weights * intensity)[:, order], starts, axis=1)

        found = whole.in_pieces(terms, self._vectors)
        if whole.kind == "blocks":
            found += np.bincount(units, own.points[order]) * np.log(model.blocks)
        return np.repeat(found / repeats, repeats, axis=1)

    def _posterior_group(self) -> Any:
        group, labels = super()._posterior_group(), self._coefficients.labels
        for name, terms in self._coefficients.terms.items():
            if terms:
                own = [label for label in labels if label.startswith(f"{name}[")]
                values, dim = np.stack([self._draws[label] for label in own], -1), f"{name}_term"
                group = group.drop_vars(own).assign(
                    {f"beta_{name}": (("chain", "draw", dim), values)}
                )
                group = group.assign_coords({dim: np.array(terms, dtype=object)})
        return group

    def design_life_level(
        self, risk: Any, *, path: Any, years: float | None = None, prob: float = 0.95
    ) -> pd.DataFrame:
        """The level that is exceeded with probability `risk` while the covariates follow `path`.

        `path` is like `at=`. It goes by its own time, in its index or a column; without one, it has
        a row for each year, or for each equal part of `years`.
        `predictive` is the level whose risk is `risk` with the parameters' uncertainty included.
        """
        from scipy.optimize import brentq

        risks, cells, years, periods = laws.life(self._predictors, risk, path, years)
        size = len(self._vectors)
        predictive.room_for(size, 3 * len(cells.thresholds))
        pieces = np.array_split(
            np.arange(size), min(1 + size * len(cells.thresholds) // 2**17, size)
        )
        tails = [self._annual(cells, piece) for piece in pieces]

        def row(risk: float) -> dict[str, float]:
            levels = np.concatenate([change.life_level(t, years, -np.log1p(-risk)) for t in tails])
            found = quantiles(np.sort(self._shown(levels))[None], prob)
            centre, spread = np.median(levels), np.subtract(*np.percentile(levels, [75, 25])) or 1.0

            def excess(x: float) -> float:
                rates = np.concatenate(
                    [t.rate(centre + spread * np.sinh(x)).mean(1) for t in tails]
                )
                return float(-np.expm1(-years * rates).mean() - risk)

            low, high = np.arcsinh((np.array([levels.min(), levels.max()]) - centre) / spread)
            level = centre + spread * np.sinh(brentq(excess, low - 1e-3, high + 1e-3, xtol=1e-9))
            return {name: value[0] for name, value in found.items()} | {
                "predictive": float(self._shown(level))
            }

        table = pd.DataFrame(list(map(row, risks)), index_of(risks, "risk"))
        table.attrs["prob"] = prob
        return laws.life_table(table, years, periods)

    def attribution(
        self, level: float, *, at: Any, reference: Any, prob: float = 0.95
    ) -> pd.DataFrame:
        """How much likelier, and how much more intense, an event is `at` some covariates.

        The rows are the chance that a year exceeds `level` there and under `reference`, their
        ratio, and the level less the one that is as rare under `reference`. The ratio is infinite
        in a draw whose reference law cannot reach the level: see `p_infinite`. A draw in which a
        row has no value, as for 0/0, is left out of that row and counted in `p_undefined`.
        """
        level, (factual, other) = laws.pair(self._predictors, level, at, reference)
        held = self._periods.range
        values = change.attribution(self._annual(factual), self._annual(other), level, held)[..., 0]
        values[-1] = self._sign * held.below(level).clip(values[-1]) + 0.0
        self._periods.check_rarity(np.median(values[:1], axis=1), level)
        rows = []
        for row in values:
            known = np.sort(row[~np.isnan(row)])
            found = quantiles((known if known.size else row)[None], prob)
            shares = {"p_infinite": np.isinf(row).mean(), "p_undefined": np.isnan(row).mean()}
            rows.append({name: value[0] for name, value in found.items()} | shares)
        table = pd.DataFrame(rows, laws.ATTRIBUTES)
        if (undefined := table["p_undefined"].max()) > (1 - prob) / 2:
            warn(
                [],
                f"In {undefined:.0%} of the draws the level is out of reach at the covariates in "
                "at=, and the ratio and the change are of the others alone. See p_undefined.",
            )
        table.attrs["prob"] = prob
        return table

    def _record(self) -> dict[str, Any]:
        model = self._predictors
        draws = {"vector": self._by_chain} | {k: v for k, v in self._draws.items() if k == "rate"}
        extra = {"draws": draws, "basis": _fingerprint(model)}
        return super()._record() | {"type": "regression"} | extra

    def _page(self) -> Page:
        model = self._predictors
        if not model.varies:
            return super()._page()
        facts = {"Data": self._data.description, **laws.facts(model)}
        facts |= {"Prior": self._prior_text, "Draws": self._chains.method}
        tables = {SUMMARY_CAPTION: self.summary()}
        return Page(f"{self._data.kind} posterior", facts, tables, self.notes)


def _fingerprint(model: Model) -> Array:
    """Some rows of the basis, to show that the formulas still give the columns that were fitted."""
    return model.rows.basis[:: 1 + len(model.table) // 50]


def restore(record: dict[str, Any], groups: dict[str, Any]) -> RegressionPosterior:
    chains = saved_chains(record, record["draws"])
    model = Model(chains.data)
    if not np.allclose(_fingerprint(model), record["basis"], 0, 1e-5):
        raise EVTError("Its formulas no longer give the columns that were fitted.")
    return RegressionPosterior(model, chains, groups)
