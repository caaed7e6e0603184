"""Summaries of risk over draws of the parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.core.risk import Tail, frequency, predictive_level
from bayesevt.core.special import Array
from bayesevt.results.display import Displayed, Page
from bayesevt.results.periods import Periods, index_of, labels, risk_levels

Columns = dict[str, Array]
SUMMARY_CAPTION = "Parameters (median and 95% interval)"


def quantiles(ordered: Array, prob: float) -> Columns:
    """The median and the equal-tailed interval of sorted rows, which may hold infinities."""
    tail = (1 - checks.number(prob, "prob=", 0, 1)) / 2
    place = np.array([0.5, tail, 1 - tail]) * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore"):
        values = np.where(np.isinf(below), below, below + place % 1 * (above - below))
    return dict(zip(["estimate", "lower", "upper"], values.T, strict=True))


class Draws(Displayed):
    """What follows from draws of a tail.

    In each table `estimate` is the posterior median, and `lower` and `upper` bound the equal-tailed
    interval of probability `prob`. `predictive` averages probabilities over the draws first, and so
    has the parameters' uncertainty built in. For minima, read "exceed" as "fall below". Where the
    data have no time scale, `years` are blocks.
    """

    def __init__(
        self, parameters: Columns, tail: Tail, periods: Periods, cells: pd.Index | None = None
    ) -> None:
        """The arrays have a row of draws for each of `cells`, or a single row."""
        self._parameters, self._cells = parameters, cells
        self._periods, self._sign = periods, periods.sign
        self._tails = list(map(Tail, tail.mu, tail.sigma, tail.xi))  # type: ignore[arg-type]

    def _joined(self, found: list[Columns], index: pd.Index, prob: float) -> pd.DataFrame:
        rows = np.concatenate([np.column_stack([*columns.values()]) for columns in found])
        if self._cells is not None:
            keys = [(*cell, key) for cell in self._cells for key in index]
            index = pd.MultiIndex.from_tuples(keys, names=[*self._cells.names, index.name])
        table = pd.DataFrame(rows, index=index, columns=labels(*found[0]).view())
        table.attrs["prob"] = prob
        return table

    def _table(
        self, columns: Callable[[Tail], Columns], index: pd.Index, prob: float
    ) -> pd.DataFrame:
        return self._joined(list(map(columns, self._tails)), index, prob)

    def summary(self, *, prob: float = 0.95) -> pd.DataFrame:
        """A row a parameter: the median as `estimate`, the interval, the mean and the sd."""
        found = [
            quantiles(np.sort(rows), prob) | {"mean": rows.mean(axis=1), "sd": rows.std(axis=1)}
            for rows in np.stack([*self._parameters.values()], axis=1)
        ]
        return self._joined(found, pd.Index([*self._parameters]), prob)

    def _page(self) -> Page:
        facts = {"Draws": f"{np.size(self._tails[0].xi):,}"}
        return Page("Posterior draws", facts, {SUMMARY_CAPTION: self.summary()}, [])

    def _levels(self, tail: Tail, rates: Array, definition: str, prob: float) -> Columns:
        ordered = np.sort(tail.level(rates[:, None]))
        columns = quantiles(self._sign * ordered[:, :: self._sign], prob)
        columns["predictive"] = self._sign * predictive_level(tail, rates, definition, ordered)
        return columns

    def _unbounded(self, values: Array, prob: float) -> Columns:
        """The summary of a level that is infinite for some parameters."""
        columns = quantiles(np.sort(self._sign * values), prob)
        return columns | {"p_infinite": np.isinf(values).mean(axis=1)}

    def _rates(self, tail: Tail, levels: Array) -> Array:
        return tail.rate(self._sign * levels[:, None])

    def return_level(
        self, periods: Any, *, prob: float = 0.95, definition: str | None = None
    ) -> pd.DataFrame:
        """The levels with these return periods: estimate, lower, upper and predictive.

        By the "annual" definition a year's maximum exceeds the T-year level with probability 1/T.
        By "recurrence", the GPD's default, the level is exceeded once in T years on average.
        The predictive level is the one for which the posterior mean of that is 1/T.
        """
        chosen = self._periods.definition(definition)
        periods, rates = self._periods.rates(periods, chosen)
        index = index_of(periods, "period")
        table = self._table(lambda tail: self._levels(tail, rates, chosen, prob), index, prob)
        self._periods.check_ends(table)
        return self._periods.label(table, chosen)

    def return_period(
        self, levels: Any, *, prob: float = 0.95, definition: str | None = None
    ) -> pd.DataFrame:
        """The return periods of these levels: estimate, lower, upper and predictive.

        The period is infinite in a draw whose endpoint falls short of the level;
        `attrs["p_infinite"]` gives the share of such draws, row by row.
        """
        chosen, levels = self._periods.definition(definition), self._periods.levels(levels)

        def columns(tail: Tail) -> Columns:
            frequencies = frequency(self._rates(tail, levels), chosen)
            with np.errstate(divide="ignore", over="ignore"):
                return quantiles(np.sort(1 / frequencies), prob) | {
                    "predictive": 1 / frequencies.mean(axis=1),
                    "p_infinite": (frequencies == 0).mean(axis=1),
                }

        table = self._table(columns, index_of(levels, "level"), prob)
        table.attrs["p_infinite"] = table.pop("p_infinite").tolist()
        return self._periods.label(table, chosen)

    def exceedance_probability(
        self, levels: Any, *, years: float, at_least: int = 1, prob: float = 0.95
    ) -> pd.DataFrame:
        """The chance that a level is exceeded in a design life of `years`, `at_least` so often.

        `predictive` is the chance with the parameters' uncertainty included: one minus the
        predictive distribution function of the maximum over those years.
        """
        from scipy.special import gammainc

        life, levels = self._periods.life(years), self._periods.levels(levels)
        times = checks.whole(at_least, "at_least=")
        table = self._table(
            lambda tail: _with_mean(gammainc(times, life * self._rates(tail, levels)), prob),
            index_of(levels, "level"),
            prob,
        )
        return table.rename_axis(columns=f"{times} or more in {life:g} {self._periods.unit}")

    def exceedance_count(self, levels: Any, *, years: float, prob: float = 0.95) -> pd.DataFrame:
        """The expected number of events above a level in a design life of `years`."""
        life, levels = self._periods.life(years), self._periods.levels(levels)
        table = self._table(
            lambda tail: _with_mean(life * self._rates(tail, levels), prob),
            index_of(levels, "level"),
            prob,
        )
        return table.rename_axis(columns=f"in {life:g} {self._periods.unit}")

    def maximum_mean(self, *, years: Any, prob: float = 0.95) -> pd.DataFrame:
        """The mean of the maximum over `years`. It is infinite where xi >= 1: see `p_infinite`."""
        spans = self._periods.spans(years)
        return self._table(
            lambda tail: self._unbounded(tail.over(spans[:, None]).mean(), prob),
            index_of(spans, str(self._periods.unit)),
            prob,
        )

    def maximum_quantile(self, q: Any, *, years: float, prob: float = 0.95) -> pd.DataFrame:
        """Quantiles of the maximum over `years`; `predictive` is that of its predictive law."""
        life, q, rates = self._periods.maximum_rates(q, years)
        table = self._table(
            lambda tail: self._levels(tail.over(life), rates, "annual", prob),
            index_of(q, "q"),
            prob,
        )
        return table.rename_axis(columns=f"over {life:g} {self._periods.unit}")

    def maximum_draws(self, *, years: float, random_seed: Any = None) -> Array:
        """Draws from the predictive law of the maximum over `years`, one a posterior draw.

        Where the draws have further dims, those come first.
        """
        life, rng = self._periods.span(years), checks.generator(random_seed)
        values = self._sign * np.array([tail.over(life).rvs(rng) for tail in self._tails])
        return values.reshape(*getattr(self._cells, "levshape", ()), -1)

    def _one_value(self, q: Any) -> tuple[Array, Array, Callable[[Tail], Tail], str]:
        """The levels q, their rates, the tail of one observation, and which definition fits it."""
        q = risk_levels(q)
        return q, -np.log(q), lambda tail: tail, "annual"

    def value_at_risk(self, q: Any, *, prob: float = 0.95) -> pd.DataFrame:
        """The level that one observation exceeds with probability 1 - q.

        An observation is one value of the series for a threshold model, and one block's maximum
        for a block model.
        """
        q, rates, single, definition = self._one_value(q)
        return self._table(
            lambda tail: self._levels(single(tail), rates, definition, prob), index_of(q, "q"), prob
        )

    def expected_shortfall(self, q: Any, *, prob: float = 0.95) -> pd.DataFrame:
        """The mean of an observation that exceeds `value_at_risk(q)`; infinite where xi >= 1."""
        q, rates, single, definition = self._one_value(q)
        mean = Tail.mean_of_maxima_above if definition == "annual" else Tail.mean_of_points_above
        return self._table(
            lambda tail: self._unbounded(mean(single(tail), rates[:, None]), prob),
            index_of(q, "q"),
            prob,
        )

    def endpoint(self, *, prob: float = 0.95) -> pd.DataFrame:
        """The upper endpoint, or the lower one for minima. It is infinite where xi >= 0."""
        return self._table(
            lambda tail: self._unbounded(tail.endpoint()[None], prob), pd.Index(["endpoint"]), prob
        )


def _with_mean(values: Array, prob: float) -> Columns:
    return quantiles(np.sort(values), prob) | {"predictive": values.mean(axis=1)}
