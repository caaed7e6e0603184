"""Summaries of risk over draws of the parameters."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from functools import partial

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.families import Family
from bayesevt.hints import Covariates, Seed
from bayesevt.inference.intervals.percentiles import quantiles
from bayesevt.model.prediction import refuse_covariates
from bayesevt.model.risk import predictive_level
from bayesevt.numerics.special import Array
from bayesevt.results.annual import Annual
from bayesevt.results.display import Page
from bayesevt.results.periods import index_of, labels
from bayesevt.results.request import Request
from bayesevt.results.result import Result

Columns = dict[str, Array]
SUMMARY_CAPTION = "Parameters (median and 95% interval)"


def probability(request: Request) -> float:
    """That of the interval, which is all that draws can be asked about it."""
    for option in fields(request):
        if option.name != "prob" and getattr(request, option.name) != option.default:
            raise EVTError(
                f"{option.name}= is for a point estimate. The interval of draws is the "
                "equal-tailed credible one, and has all the parameters' uncertainty in it."
            )
    return request.prob


def described(rows: Array, prob: float) -> Columns:
    """The median, the interval, the mean and the sd of each row of draws."""
    return quantiles(np.sort(rows), prob) | {"mean": rows.mean(axis=1), "sd": rows.std(axis=1)}


def joined(parts: Iterable[Columns], index: pd.Index, prob: float) -> pd.DataFrame:
    found = list(parts)
    rows = np.concatenate([np.column_stack([*columns.values()]) for columns in found])
    table = pd.DataFrame(rows, index, labels(*found[0]).view())
    table.attrs["prob"] = prob
    return table


def summary_of(annual: Annual, prob: float) -> pd.DataFrame:
    """Of each row's parameters."""
    by_row = np.stack([*annual.parameters.values()], axis=1)
    index = annual.index(pd.Index([*annual.parameters]))
    return joined((described(rows, prob) for rows in by_row), index, prob)


def _unbounded(levels: Array, prob: float) -> Columns:
    """The summary of a level that is infinite for some parameters."""
    return quantiles(np.sort(levels), prob) | {"p_infinite": np.isinf(levels).mean(axis=1)}


class Draws(Result):
    """The return levels and other risks that follow from draws of the parameters."""

    def __init__(self, annual: Annual) -> None:
        self._annual = annual

    def _at(self, at: Covariates | None) -> Annual:
        refuse_covariates(at)
        return self._annual

    def _over(self, annual: Family, years: float | None) -> Family:
        return annual if years in (None, 1) else annual.over(years)

    def _of_levels(
        self,
        annual: Annual,
        years: float | None,
        rates: Array,
        definition: str,
        keys: pd.Index,
        request: Request,
    ) -> pd.DataFrame:
        prob = probability(request)

        def columns(row: Family) -> Columns:
            span = self._over(row, years)
            ordered = np.sort(span.level(rates[:, None]))
            found = quantiles(annual.shown(ordered)[:, :: annual.periods.sign], prob)
            found["predictive"] = annual.shown(predictive_level(span, rates, definition, ordered))
            return found

        return joined(map(columns, annual), annual.index(keys), prob)

    def _of_means(
        self,
        annual: Annual,
        means: Sequence[tuple[float | None, Callable[..., Array]]],
        keys: pd.Index,
        request: Request,
    ) -> pd.DataFrame:
        prob, limited = probability(request), annual.periods.range.mean

        def columns(row: Family) -> Columns:
            values = [limited(partial(mean, self._over(row, years))) for years, mean in means]
            return _unbounded(annual.shown(np.array(values)), prob)

        return joined(map(columns, annual), annual.index(keys), prob)

    def _of_rates(
        self,
        annual: Annual,
        levels: Array,
        rising: Callable[[Array], Array],
        request: Request,
        inverted: bool = False,
    ) -> pd.DataFrame:
        prob, rates = probability(request), annual.rates(annual.periods.sign * levels)
        values = rising(rates.reshape(-1, rates.shape[-1]))
        with np.errstate(divide="ignore", over="ignore"):
            shown, mean = (1 / x if inverted else x for x in (values, values.mean(axis=1)))
        columns = quantiles(np.sort(shown), prob) | {"predictive": mean}
        table = joined([columns], annual.index(index_of(levels, "level")), prob)
        if inverted:
            table.attrs["p_infinite"] = (values == 0).mean(axis=1).tolist()
        return table

    def _of_endpoint(self, annual: Annual, keys: pd.Index, request: Request) -> pd.DataFrame:
        prob, ends = probability(request), annual.shown(annual.distribution.endpoint())
        return joined([_unbounded(ends, prob)], annual.index(keys), prob)

    def summary(self, *, prob: float = 0.95, at: Covariates | None = None) -> pd.DataFrame:
        """The parameters, or a non-stationary fit's coefficients in the covariates' own units.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of the interval.
        at : mapping or DataFrame, optional
            Values of the covariates, to get the parameters there in place of the coefficients.

        Returns
        -------
        DataFrame
            A row for each, with the median as ``estimate``, ``lower``, ``upper``, ``mean`` and
            ``sd``.

        Examples
        --------
        >>> posterior = evt.GEVModel(evt.example("portpirie")).sample(random_seed=1)
        >>> posterior.summary()["estimate"].round(1)[["mu", "sigma"]].to_dict()
        {'mu': 3.9, 'sigma': 0.2}
        """
        return self._summary(prob) if at is None else summary_of(self._at(at), prob)

    def _summary(self, prob: float) -> pd.DataFrame:
        return summary_of(self._at(None), prob)

    def maximum_draws(
        self, *, years: float, random_seed: Seed = None, at: Covariates | None = None
    ) -> Array:
        """Draws from the predictive distribution of the maximum over a span of years.

        Parameters
        ----------
        years : float
            The span.
        random_seed : int or Generator, optional
            For the same draws again.
        at : mapping or DataFrame, optional
            As for `return_level`.

        Returns
        -------
        ndarray
            One for each draw of the parameters. Where those have further dims, these come first.

        Examples
        --------
        >>> posterior = evt.GEVModel(evt.example("portpirie")).sample(random_seed=1)
        >>> posterior.maximum_draws(years=50, random_seed=1).shape
        (4000,)
        """
        annual = self._at(at)
        life, rng = annual.periods.span(years), checks.generator(random_seed)
        values = annual.shown(np.array([row.over(life).rvs(rng) for row in annual]))
        return values.reshape(*annual.shape, -1)

    def _page(self) -> Page:
        facts = {"Draws": f"{np.shape(self._annual.distribution.xi)[-1]:,}"}
        return Page("Posterior draws", facts, {SUMMARY_CAPTION: self.summary()}, [])
