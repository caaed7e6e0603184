"""Summaries of risk over draws of the parameters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.intervals.percentiles import quantiles
from bayesevt.model.prediction import refuse_covariates
from bayesevt.model.risk import frequency, predictive_level
from bayesevt.numerics.special import Array, Real
from bayesevt.results.display import Displayed, Page
from bayesevt.results.periods import Periods, index_of, labels

Columns = dict[str, Array]
SUMMARY_CAPTION = "Parameters (median and 95% interval)"


def crossed(cells: pd.Index | None, index: pd.Index) -> pd.Index:
    """`index` for each of the cells, if there are any."""
    if cells is None:
        return index
    keys = [(*cell, key) for cell in cells for key in index]
    return pd.MultiIndex.from_tuples(keys, names=[*cells.names, index.name])


class Draws(Displayed):
    """What follows from draws of a tail.

    In each table `estimate` is the posterior median, and `lower` and `upper` bound the equal-tailed
    interval of probability `prob`. `predictive` averages probabilities over the draws first, and so
    has the parameters' uncertainty built in. For minima, read "exceed" as "fall below". Where the
    data have no time scale, `years` are blocks. A fit with covariates needs their values as `at`.
    """

    def __init__(
        self, parameters: Columns, tail: GenExtreme, periods: Periods, cells: pd.Index | None = None
    ) -> None:
        """The arrays have a row of draws for each of `cells`, or a single row."""
        self._parameters, self._cells = parameters, cells
        self._shape: tuple[int, ...] = getattr(cells, "levshape", ())
        self._periods, self._sign = periods, periods.sign
        self._tails = list(map(GenExtreme, tail.mu, tail.sigma, tail.xi))  # type: ignore[arg-type]

    def _at(self, at: Any) -> "Draws":
        """The draws at these covariates."""
        refuse_covariates(at)
        return self

    def _answerable(self, periods: list[int], definition: str) -> list[int]:
        """Those within the record's reach whose level lies beyond the threshold in every draw."""
        periods = self._periods.within_reach(periods)
        each = self._periods.thresholds or [self._periods.threshold] * len(self._tails)
        rates = [
            tail.rate(u).min() for tail, u in zip(self._tails, each, strict=True) if u > -np.inf
        ]
        return [T for T in periods if T * frequency(min(rates, default=np.inf), definition) > 1]

    def _joined(self, found: list[Columns], index: pd.Index, prob: float) -> pd.DataFrame:
        rows = np.concatenate([np.column_stack([*columns.values()]) for columns in found])
        table = pd.DataFrame(rows, crossed(self._cells, index), labels(*found[0]).view())
        table.attrs["prob"] = prob
        return table

    def _table(
        self, columns: Callable[[GenExtreme], Columns], index: pd.Index, prob: float
    ) -> pd.DataFrame:
        return self._joined(list(map(columns, self._tails)), index, prob)

    def summary(self, *, prob: float = 0.95, at: Any = None) -> pd.DataFrame:
        """A row a parameter: the median as `estimate`, the interval, the mean and the sd."""
        view = self if at is None else self._at(at)
        found = [
            quantiles(np.sort(rows), prob) | {"mean": rows.mean(axis=1), "sd": rows.std(axis=1)}
            for rows in np.stack([*view._parameters.values()], axis=1)
        ]
        return view._joined(found, pd.Index([*view._parameters]), prob)

    def _page(self) -> Page:
        facts = {"Draws": f"{np.size(self._tails[0].xi):,}"}
        return Page("Posterior draws", facts, {SUMMARY_CAPTION: self.summary()}, [])

    def _shown(self, levels: Real) -> Array:
        """As the user sees them: the right way up, and no lower than the floor."""
        return self._sign * self._periods.range.clip(levels) + 0.0

    def _levels(self, tail: GenExtreme, rates: Array, definition: str, prob: float) -> Columns:
        ordered = np.sort(tail.level(rates[:, None]))
        columns = quantiles(self._shown(ordered)[:, :: self._sign], prob)
        columns["predictive"] = self._shown(predictive_level(tail, rates, definition, ordered))
        return columns

    def _unbounded(self, levels: Real, prob: float) -> Columns:
        """The summary of a level that is infinite for some parameters."""
        values = self._shown(levels)
        return quantiles(np.sort(values), prob) | {"p_infinite": np.isinf(values).mean(axis=1)}

    def _rates(self, tail: GenExtreme, levels: Array) -> Array:
        return self._periods.range.rate(tail, self._sign * levels[:, None])

    def _asked(self, levels: Any, average: Callable[..., Array] = np.mean) -> Array:
        """The levels of a question, checked. This `average` of its rates says how rare one is."""
        levels = self._periods.levels(levels)
        rates = np.array([average(self._rates(tail, levels), axis=1) for tail in self._tails])
        self._periods.check_rarity(rates, self._sign * levels)
        return levels

    def return_level(
        self, periods: Any, *, prob: float = 0.95, definition: str | None = None, at: Any = None
    ) -> pd.DataFrame:
        """The levels with these return periods: estimate, lower, upper and predictive.

        By the "annual" definition a year's maximum exceeds the T-year level with probability 1/T.
        By "recurrence", the GPD's default, the level is exceeded once in T years on average.
        The predictive level is the one for which the posterior mean of that is 1/T.
        """
        view = self._at(at)
        chosen = view._periods.definition(definition)
        periods, rates = view._periods.rates(periods, chosen)
        index = index_of(periods, "period")
        table = view._table(lambda tail: self._levels(tail, rates, chosen, prob), index, prob)
        view._periods.check_ends(table)
        return view._periods.label(table, chosen)

    def return_period(
        self, levels: Any, *, prob: float = 0.95, definition: str | None = None, at: Any = None
    ) -> pd.DataFrame:
        """The return periods of these levels: estimate, lower, upper and predictive.

        The period is infinite in a draw whose endpoint falls short of the level;
        `attrs["p_infinite"]` gives the share of such draws, row by row.
        """
        view = self._at(at)
        chosen, levels = view._periods.definition(definition), view._asked(levels, np.median)

        def columns(tail: GenExtreme) -> Columns:
            frequencies = frequency(self._rates(tail, levels), chosen)
            with np.errstate(divide="ignore", over="ignore"):
                return quantiles(np.sort(1 / frequencies), prob) | {
                    "predictive": 1 / frequencies.mean(axis=1),
                    "p_infinite": (frequencies == 0).mean(axis=1),
                }

        table = view._table(columns, index_of(levels, "level"), prob)
        table.attrs["p_infinite"] = table.pop("p_infinite").tolist()
        return view._periods.label(table, chosen)

    def exceedance_probability(
        self, levels: Any, *, years: float, at_least: int = 1, prob: float = 0.95, at: Any = None
    ) -> pd.DataFrame:
        """The chance that a level is exceeded in a design life of `years`, `at_least` so often.

        `predictive` is the chance with the parameters' uncertainty included: one minus the
        predictive distribution function of the maximum over those years.
        """
        from scipy.special import gammainc

        view = self._at(at)
        life, levels = view._periods.life(years), view._asked(levels)
        times = checks.whole(at_least, "at_least=")
        table = view._table(
            lambda tail: _with_mean(gammainc(times, life * self._rates(tail, levels)), prob),
            index_of(levels, "level"),
            prob,
        )
        return table.rename_axis(columns=f"{times} or more in {view._periods.worded(life)}")

    def exceedance_count(
        self, levels: Any, *, years: float, prob: float = 0.95, at: Any = None
    ) -> pd.DataFrame:
        """The expected number of events above a level in a design life of `years`."""
        view = self._at(at)
        life, levels = view._periods.life(years), view._asked(levels)
        table = view._table(
            lambda tail: _with_mean(life * self._rates(tail, levels), prob),
            index_of(levels, "level"),
            prob,
        )
        return table.rename_axis(columns=f"in {view._periods.worded(life)}")

    def maximum_mean(self, *, years: Any, prob: float = 0.95, at: Any = None) -> pd.DataFrame:
        """The mean of the maximum over `years`. It is infinite where xi >= 1: see `p_infinite`."""
        view = self._at(at)
        spans = view._periods.spans(years)
        return view._table(
            lambda tail: self._unbounded(
                self._periods.range.mean(tail.over(spans[:, None]).mean), prob
            ),
            index_of(spans, str(view._periods.unit)),
            prob,
        )

    def maximum_quantile(
        self, q: Any, *, years: float, prob: float = 0.95, at: Any = None
    ) -> pd.DataFrame:
        """Quantiles of the maximum over `years`; `predictive` is that of its predictive law."""
        view = self._at(at)
        life, q, rates = view._periods.maximum_rates(q, years)
        table = view._table(
            lambda tail: self._levels(tail.over(life), rates, "annual", prob),
            index_of(q, "q"),
            prob,
        )
        return table.rename_axis(columns=f"over {view._periods.worded(life)}")

    def maximum_draws(self, *, years: float, random_seed: Any = None, at: Any = None) -> Array:
        """Draws from the predictive law of the maximum over `years`, one a posterior draw.

        Where the draws have further dims, those come first.
        """
        view = self._at(at)
        life, rng = view._periods.span(years), checks.generator(random_seed)
        values = self._shown(np.array([tail.over(life).rvs(rng) for tail in view._tails]))
        return values.reshape(*view._shape, -1)

    def _one_value(self, q: Any) -> tuple[Array, Array, Callable[[GenExtreme], GenExtreme], str]:
        """The levels q, their rates, the tail of one observation, and which definition fits it."""
        q = self._periods.risk_levels(q)
        return q, -np.log(q), lambda tail: tail, "annual"

    def value_at_risk(self, q: Any, *, prob: float = 0.95, at: Any = None) -> pd.DataFrame:
        """The level that one observation exceeds with probability 1 - q.

        An observation is one value of the series for a threshold model, and one block's maximum
        for a block model.
        """
        view = self._at(at)
        q, rates, single, definition = view._one_value(q)
        return view._table(
            lambda tail: self._levels(single(tail), rates, definition, prob), index_of(q, "q"), prob
        )

    def expected_shortfall(self, q: Any, *, prob: float = 0.95, at: Any = None) -> pd.DataFrame:
        """The mean of an observation that exceeds `value_at_risk(q)`; infinite where xi >= 1."""
        view = self._at(at)
        q, rates, single, definition = view._one_value(q)
        mean = (
            GenExtreme.mean_of_maxima_above
            if definition == "annual"
            else GenExtreme.mean_of_points_above
        )

        def columns(tail: GenExtreme) -> Columns:
            of = partial(mean, single(tail), rates[:, None])
            return self._unbounded(self._periods.range.mean(of), prob)

        return view._table(columns, index_of(q, "q"), prob)

    def endpoint(self, *, prob: float = 0.95, at: Any = None) -> pd.DataFrame:
        """The upper endpoint, or the lower one for minima. It is infinite where xi >= 0."""
        view = self._at(at)
        return view._table(
            lambda tail: self._unbounded(tail.endpoint()[None], prob), pd.Index(["endpoint"]), prob
        )


def _with_mean(values: Array, prob: float) -> Columns:
    return quantiles(np.sort(values), prob) | {"predictive": values.mean(axis=1)}
