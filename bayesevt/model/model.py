"""The model: observations, a family, and a predictor for each parameter."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesevt.data.design import Design
from bayesevt.data.observations import Observations
from bayesevt.families import Family, GenExtreme
from bayesevt.model.coefficients import Coefficients
from bayesevt.model.likelihood import Beta, DesignRows, Likelihood
from bayesevt.model.predictor import LINKS, Predictor
from bayesevt.model.profile import Profile
from bayesevt.numerics.special import Array, Real


class Prediction(NamedTuple):
    """The covariates that a question is asked at."""

    rows: DesignRows
    #: NaN where there is none, or it is not known.
    thresholds: Array
    #: None for one value of each covariate.
    labels: pd.MultiIndex | None


def _nodes(bounds: Array, blocks: Array) -> dict[str, Array]:
    """Maxima of so many blocks within bounds, as the arrays of `Likelihood`."""
    low, high = bounds.T
    exact, window = low == high, np.isfinite(low) & (low < high)
    y, closed = np.where(np.isfinite(low), low, high), window & np.isfinite(high)
    arrays = {"y": y, "top": np.where(closed, high, y), "closed": closed}
    arrays |= {"exposure": np.where(window, blocks, 1), "points": exact, "censored": window}
    return arrays | {"weights": np.where(window, 0, blocks), "ranks": np.zeros(y.size)}


@dataclass(frozen=True, eq=False)
class Model:
    """What every engine fits. Its parts are made when they are first needed.

    A vector of its coefficients holds mu, log sigma and xi at the average covariates, and then the
    slopes. A GPD's mu is counted from its threshold, so it is 0.
    """

    data: Observations
    family: type[Family] = GenExtreme

    @cached_property
    def names(self) -> list[str]:
        """The parameters of the likelihood."""
        return ["mu", "sigma", "xi"][self.data.kind == "GPD" : 2 + self.family.has_shape]

    @property
    def title(self) -> str:
        return self.family.title if self.data.kind == "GEV" else self.data.kind

    @property
    def has_profile(self) -> bool:
        """Whether `profile` is its whole likelihood, which the fast engines need."""
        return self.family is GenExtreme and self.data.is_plain

    @cached_property
    def profile(self) -> Profile:
        """The GEV's likelihood for these values, taken as exact and without their covariates."""
        return self.data.frame  # TRANSITIONAL: Profile.of(self.data)

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.predictors, self.names, self.data.sign)

    @cached_property
    def exposure(self) -> Array:
        """The time that each row of `table` after the extremes' stands for."""
        if self.data.exposure is not None:
            return self.data.exposure
        return np.array([self.data.count.exposure] if self.data.count else [])

    @cached_property
    def table(self) -> pd.DataFrame:
        """The covariates, which may have no column."""
        given = self.data.covariates
        return pd.DataFrame(index=range(self.size + self.exposure.size)) if given is None else given

    @property
    def size(self) -> int:
        """The number of blocks or peaks."""
        return len(self.data.values)

    @property
    def varies(self) -> bool:
        return bool(self.data.formulas) or self.data.thresholds is not None

    @cached_property
    def designs(self) -> dict[str, Design]:
        watched, own = self.table.iloc[self.size :], slice(self.size)
        return {
            name: Design.of(text, watched, "threshold=")
            if name == "threshold"
            else Design.of(text, self.table, f"{name}=", own)
            for name, text in self.data.formulas.items()
        }

    @cached_property
    def predictors(self) -> list[Predictor]:
        """Of mu, sigma, xi and a GPD's rate."""
        designs = self.designs if self.data.formulas else {}
        return [Predictor(name, designs.get(name)) for name in LINKS]

    def rows_of(self, table: pd.DataFrame) -> DesignRows:
        parts = [predictor.columns(table) for predictor in self.predictors]
        owner = np.repeat(np.eye(4), [x.shape[1] for x in parts], axis=1)
        return DesignRows(np.hstack(parts), owner)

    @cached_property
    def rows(self) -> DesignRows:
        """Those of `table`."""
        if self.data.formulas:
            return self.rows_of(self.table)
        return DesignRows(np.empty((self.size + self.exposure.size, 0)), np.empty((4, 0)))

    @property
    def thresholds(self) -> Array:
        """The threshold at each row of the table; NaN for blocks."""
        constant = np.full(self.size + self.exposure.size, self.data.threshold, dtype=float)
        return constant if self.data.thresholds is None else self.data.thresholds

    @property
    def fitted(self) -> Prediction:
        """The covariates of the blocks or peaks."""
        own = slice(self.size)
        return Prediction(
            DesignRows(self.rows.basis[own], self.rows.owner), self.thresholds[own], None
        )

    @property
    def anywhere(self) -> Prediction:
        """The one row of a model that does not vary."""
        thresholds = np.array([self.data.threshold], dtype=float)
        return Prediction(DesignRows(np.empty((1, 0)), np.empty((4, 0))), thresholds, None)

    def distribution(self, prediction: Prediction, vectors: Array) -> Family:
        """That of a block, by vectors by rows. A GPD's block has one exceedance on average."""
        mu, log_sigma, xi = prediction.rows.parameters(Beta.of(vectors))
        with np.errstate(over="ignore"):
            sigma = np.maximum(np.exp(log_sigma), 1e-300)
        return self.family(mu + prediction.thresholds if self.data.kind == "GPD" else mu, sigma, xi)

    @np.errstate(all="ignore")
    def annual(
        self,
        prediction: Prediction,
        vectors: Array,
        blocks: Real,
        likelihood: Likelihood | None = None,
    ) -> Family:
        """The distribution of a year's maximum, where `blocks` make a year on average.

        A GPD's rate follows its formula, whose average over the exposure comes from `likelihood`
        if a shorter one is at hand.
        """
        block, blocks = self.distribution(prediction, vectors), np.reshape(blocks, (-1, 1))
        if "rate" in self.data.formulas:
            nodes = likelihood or self.likelihood
            mean = nodes.in_pieces(
                lambda x: nodes.average(np.exp(nodes.shift(3, x.slopes))), vectors
            )
            blocks = blocks * np.exp(prediction.rows.shift(3, vectors[:, 3:])) / mean[:, None]
            block = replace(block, mu=np.where(blocks > 0, block.mu, np.nan))
        return block if (blocks == 1).all() else block.over(blocks.clip(1e-30, 1e30))

    @property
    def facts(self) -> dict[str, str]:
        """The data and the formulas, in words."""
        parts = [str(predictor) for predictor in self.predictors if predictor.design]
        if "threshold" in self.data.formulas:
            parts.append(f"threshold ~ {self.data.formulas['threshold']}")
        return {"Data": self.data.description} | ({"Model": "; ".join(parts)} if parts else {})

    @property
    def covariates(self) -> pd.DataFrame | None:
        if not self.varies:
            return None
        table = self.table.iloc[: self.size]
        if self.data.thresholds is not None and self._threshold_rule is None:
            table = table.assign(threshold=self.data.sign * self.fitted.thresholds)
        return table.set_axis(table.index if self.data.labels is None else self.data.labels)

    def _drivers(self, basis: Array, thresholds: Array) -> Array:
        """The columns that the law depends on."""
        moves = self.data.kind == "GPD" and self.data.thresholds is not None
        return np.column_stack([basis, thresholds / self.thresholds.std()]) if moves else basis

    @cached_property
    def _within_year(self) -> NDArray[np.bool_]:
        """Which of those have much of their variance within the years."""
        data, columns = self.data, self._drivers(self.rows.basis, self.thresholds)
        if data.count is None:
            times = np.full(self.size, 1 / data.scaling) if data.kind == "GEV" else self.blocks
        else:
            times, columns = self.exposure, columns[self.size :]
        if data.unit != "years" or np.median(times) > 0.4:
            return np.zeros(columns.shape[1], dtype=bool)
        within = pd.DataFrame(columns).groupby(np.cumsum(times) // 1).var(ddof=0).mean()
        return within.to_numpy() > 0.2 * columns.var(axis=0)

    @property
    def seasonal(self) -> bool:
        return bool(self._within_year.any())

    def holds_the_season(self, cells: Prediction) -> bool:
        """Whether the law changes within the year, and all these cells are at one time of it."""
        columns = self._drivers(cells.rows.basis, cells.thresholds)[:, self._within_year]
        return self.seasonal and bool(np.ptp(columns, axis=0).max() < 1e-6)

    @cached_property
    def bounds(self) -> Array:
        """Of each block's most extreme value, or of each peak, with the censoring applied."""
        first = self.data.values.reshape(self.size, -1)[:, :1].repeat(2, axis=1)
        bounds = (
            first
            if self.data.limits is None
            else np.where(np.isnan(self.data.limits), first, self.data.limits)
        )
        if (censor := self.data.censor) is not None:
            low, high = bounds.T  # a rounded value's lower bound may be the level itself
            below = (high <= censor) | (low < censor - 0.05 * (high - low))
            bounds[below, 0], bounds[below, 1] = -np.inf, np.maximum(bounds[below, 1], censor)
        return bounds

    @property
    def may_collapse(self) -> bool:
        """Whether the lowest values are exact, so that a law can collapse on ties among them."""
        lowest = self.data.values.reshape(self.size, -1)[:, 0] == self.data.lo
        return self.data.limits is None or bool(np.isnan(self.data.limits[lowest]).all())

    @property
    def blocks(self) -> Array:
        """The time that each block stands for, and then each row of `history`."""
        return np.append(self.data.weights, self.data.history[:, 2])

    @cached_property
    def nodes(self) -> tuple[Likelihood, NDArray[np.intp]]:
        """The terms one by one, and the block or peak of each: -1 for the exposure."""
        data, basis, owner = self.data, self.rows.basis, self.rows.owner
        units = np.arange(self.size)
        if data.count is not None:
            thresholds = self.thresholds - (
                origin := self.thresholds if data.kind == "GPD" else 0 * self.thresholds
            )
            peaks = np.maximum(
                self.bounds - origin[: self.size, None], thresholds[: self.size, None]
            )
            watched = np.column_stack(
                [np.full(self.exposure.size, -np.inf), thresholds[self.size :]]
            )
            arrays = _nodes(
                np.vstack([peaks, watched]), np.append(np.ones(self.size), self.exposure)
            )
            arrays["weights"][: self.size] = 0
            units = np.append(units, np.full(self.exposure.size, -1))
            if data.kind == "GPD":  # between its peaks only the rate matters
                basis = np.where(units[:, None] < 0, basis * owner[3], basis)
        elif data.kind == "GEV":
            bounds = np.vstack([self.bounds, self.data.history[:, :2]])
            arrays = _nodes(bounds, self.blocks)
            units, basis = (
                np.arange(len(bounds)),
                np.pad(basis, [(0, len(self.data.history)), (0, 0)]),
            )
        else:
            arrays, units = self._of_ranks()
            basis = basis[units]
        kind = data.kind if data.count else "blocks"
        numbers = {name: values.astype(float) for name, values in arrays.items()}
        has_censored = bool(arrays["censored"].any())
        has_ranks = has_censored and data.kind == "r-largest"
        return Likelihood(
            basis, owner, self.family, kind, has_censored, has_ranks, **numbers
        ), units

    def _of_ranks(self) -> tuple[dict[str, Array], NDArray[np.intp]]:
        """The r largest: a node for each value, and one for the cut-off of each block.

        Rounding and a cap put values in cells, whose counts are Poisson. A cell that holds k values
        and expects m has the factor m^k/k!, so its j-th value has the exposure e/j. The cell of a
        block's last value may hold further ones, so it has k or more, and the cut-off is its top.
        """
        data, (low, high), half = self.data, self.bounds.T, (self.data.resolution or 0) / 2
        values, cutoffs, ranks = data.values, data.cutoffs, np.arange(data.values.shape[1])
        cap = np.where(np.isposinf(high), low, np.inf)[:, None]
        lows, highs = np.minimum(values - half, cap), np.where(values >= cap, np.inf, values + half)
        known = values > (-np.inf if data.censor is None else data.censor)
        opens = np.abs(np.diff(lows, prepend=np.inf)) > half
        places = 1 + ranks - np.maximum.accumulate(opens * ranks, axis=1)  # within the cell
        blocks, last = np.arange(self.size), np.count_nonzero(~np.isnan(values), axis=1) - 1
        is_cell = known[blocks, last] & (lows < highs)[blocks, last]
        at_least = is_cell * places[blocks, last]
        cutoffs = np.where(is_cell, highs[blocks, last], cutoffs)
        own = np.nonzero(known & (ranks <= (last - at_least)[:, None]))
        cells, closed = (blocks[is_cell], last[is_cell]), blocks[np.isfinite(cutoffs)]
        bounds = [
            np.concatenate([lows[own], np.full(closed.size, -np.inf), lows[cells]]),
            np.concatenate([highs[own], cutoffs[closed], highs[cells]]),
        ]
        units = np.concatenate([own[0], closed, cells[0]])
        times = data.weights[units]
        times[: own[0].size] *= (lows < highs)[own] / places[own]
        arrays = _nodes(np.column_stack(bounds), times)
        arrays["ranks"][own[0].size + closed.size :] = at_least[is_cell]
        return arrays, units

    @cached_property
    def likelihood(self) -> Likelihood:
        return self._of_exact_values() if self.data.is_plain else self.nodes[0].merged()

    def _of_exact_values(self) -> Likelihood:
        """What `nodes` comes to for plain data, in a fraction of its time and memory."""
        data, kind = self.data, self.data.kind if self.data.count else "blocks"
        if data.kind == "GEV":
            y, weights = data.cutoffs, data.weights
            points = 1.0 * (y > (-np.inf if data.censor is None else data.censor))
        else:
            cutoffs, times = (
                (data.lo, self.exposure) if data.count else (data.cutoffs, data.weights)
            )
            y = np.append(data.points, cutoffs) - (data.lo if kind == "GPD" else 0)
            weights = np.append(np.zeros(data.points.size), times)
            points = 1.0 * (np.arange(y.size) < data.points.size)
        arrays = {"y": y, "top": y, "points": points, "weights": weights}
        arrays |= dict.fromkeys(["closed", "exposure", "ranks", "censored"], np.zeros(y.size))
        basis, owner = np.empty((y.size, 0)), np.empty((4, 0))
        return Likelihood(basis, owner, self.family, kind, False, False, **arrays)

    def _all_columns(self, table: pd.DataFrame) -> Array:
        return np.column_stack(
            [np.ones(len(table)), *(one.matrix(table)[:, 1:] for one in self.designs.values())]
        )

    @cached_property
    def _threshold_rule(self) -> Array | None:
        """The coefficients that give the threshold from the formulas' columns, if some do."""
        columns = self._all_columns(self.table)
        rule = np.linalg.lstsq(columns, self.thresholds, rcond=1e-9)[0]
        error = np.abs(columns @ rule - self.thresholds).max()
        return rule if error <= 1e-6 * np.ptp(self.thresholds) else None

    def thresholds_at(self, table: pd.DataFrame) -> Array:
        """The threshold at any covariates; NaN where they do not give it."""
        if self.data.thresholds is None:
            return np.full(len(table), self.data.threshold, dtype=float)
        rule = self._threshold_rule
        return np.full(len(table), np.nan) if rule is None else self._all_columns(table) @ rule
