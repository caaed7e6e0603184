"""The questions that every result answers. Each is checked, indexed and labelled here, once.

A result says how sure it is of four kinds of quantity: levels, means, rates and the endpoint.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.hints import Covariates, Definition, Seed
from bayesevt.model.risk import frequency
from bayesevt.numerics.special import Array
from bayesevt.results.annual import Annual
from bayesevt.results.display import Displayed
from bayesevt.results.periods import index_of
from bayesevt.results.request import RESAMPLES, IntervalName, Request


class Result(Displayed, ABC):
    """Return levels and other risks.

    Each table has an `estimate`, and the ends of an interval as `lower` and `upper`. From draws
    those are the median and the equal-tailed interval, and `predictive` averages probabilities over
    the draws first, which builds the parameters' uncertainty in. For minima, read "exceed" as "fall
    below". Where the data have no time scale, `years` are blocks.
    """

    @abstractmethod
    def _at(self, at: Covariates | None) -> Annual: ...

    def _along(self, path: Covariates, years: float | None) -> tuple[Annual, float]:
        raise EVTError("These draws have no covariates that change in time. Give years= alone.")

    def _quantiles_of_one(self, annual: Annual, q: ArrayLike) -> tuple[Array, Array, Definition]:
        """q, the rates of its levels in one observation, and the definition that links the two."""
        q = annual.periods.risk_levels(q)
        return q, -np.log(q), "annual"

    # In the tables of these four, each row of `annual` has a line for each of `keys`. Where `years`
    # is None, the span is one observation.

    @abstractmethod
    def _of_levels(
        self,
        annual: Annual,
        years: float | None,
        rates: Array,
        definition: str,
        keys: pd.Index,
        request: Request,
    ) -> pd.DataFrame:
        """The levels that are exceeded at these rates in the span."""

    @abstractmethod
    def _of_means(
        self,
        annual: Annual,
        means: Sequence[tuple[float | None, Callable[..., Array]]],
        keys: pd.Index,
        request: Request,
    ) -> pd.DataFrame:
        """Each is the years of a span, and a function of its distribution and a `cap`."""

    @abstractmethod
    def _of_rates(
        self,
        annual: Annual,
        levels: Array,
        rising: Callable[[Array], Array],
        request: Request,
        inverted: bool = False,
    ) -> pd.DataFrame:
        """A rising function of the yearly rate of exceeding each level, or one over that function.

        The levels are as the user sees them, and are the keys.
        """

    @abstractmethod
    def _of_endpoint(self, annual: Annual, keys: pd.Index, request: Request) -> pd.DataFrame: ...

    def return_level(
        self,
        periods: ArrayLike,
        *,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        definition: Definition | None = None,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """The levels with these return periods.

        Parameters
        ----------
        periods : array_like
            In years.
        prob : float, default 0.95
            The probability of the interval.
        definition : {"annual", "recurrence"}, optional
            By "annual", a year's maximum exceeds the T-year level with probability 1/T. By
            "recurrence", the GPD's default, the level is exceeded once in T years on average.
        at : mapping or DataFrame, optional
            Values of the covariates, or lists of them; needed for a non-stationary fit.

        Returns
        -------
        DataFrame
            A row for each period, with ``estimate``, ``lower`` and ``upper``. Draws also give
            ``predictive``, the level whose probability or rate has the posterior mean 1/T.

        Other Parameters
        ----------------
        interval : str, optional
            This and the options below are a point estimate's, and draws refuse them. It is
            "profile", the MLE's default; "score"; "tem", which corrects the estimate too; "wald";
            "wald-expected", from the expected information; "bootstrap", the percentiles of
            resamples; "pivotal", which reflects them about the fit and is less often too low; or
            "fiducial", PWM's default, which covers in short records too.
        rate_known : bool, default False
            Leave out the uncertainty of a GPD's rate.
        resamples, random_seed : int, default 500 and 0
            Of the bootstrap. Those that fail, ``attrs["failed"]``, count against both ends.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.return_level(100).round(2).loc[100].to_dict()
        {'estimate': 4.69, 'lower': 4.49, 'upper': 5.26}
        """
        annual, request = self._at(at), Request(interval, prob, resamples, random_seed, rate_known)
        chosen = annual.periods.definition(definition)
        periods, rates = annual.periods.rates(periods, chosen)
        table = self._of_levels(annual, 1.0, rates, chosen, index_of(periods, "period"), request)
        if not table.attrs.get("interval", "").startswith("wald"):
            annual.periods.check_ends(table)
        return annual.periods.label(table, chosen)

    def return_period(
        self,
        levels: ArrayLike,
        *,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        definition: Definition | None = None,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """The return periods of these levels.

        Parameters
        ----------
        levels : array_like
            In the data's units.
        interval, prob, definition, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each level. The period is infinite where the endpoint falls short of the
            level. From draws, ``attrs["p_infinite"]`` gives the share of such draws, row by row.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.return_period(4.69)["estimate"].round().item()
        101.0
        """
        annual, request = self._at(at), Request(interval, prob, resamples, random_seed, rate_known)
        chosen = annual.periods.definition(definition)
        levels, rising = _checked(annual, levels, np.median), partial(frequency, definition=chosen)
        table = self._of_rates(annual, levels, rising, request, inverted=True)
        return annual.periods.label(table, chosen)

    def _life(
        self, years: float | None, at: Covariates | None, path: Covariates | None
    ) -> tuple[Annual, float]:
        if path is not None and at is not None:
            raise EVTError("Give at= or path=, not both. A path may hold constant covariates too.")
        if path is not None:
            return self._along(path, years)
        if years is None:
            raise EVTError("Give years=, the design life, or the covariates along it as path=.")
        annual = self._at(at)
        return annual, annual.periods.life(years)

    def exceedance_probability(
        self,
        levels: ArrayLike,
        *,
        years: float | None = None,
        at_least: int = 1,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
        path: Covariates | None = None,
    ) -> pd.DataFrame:
        """The chance that a level is exceeded in a design life.

        Parameters
        ----------
        levels : array_like
            In the data's units.
        years : float, optional
            The design life, which `path` may give instead. With 1, the answer is the annual
            exceedance probability (AEP).
        at_least : int, default 1
            How often the level is to be exceeded.
        path : mapping or DataFrame, optional
            In place of `at`, covariates that change during the life, as for `design_life_level`.
        interval, prob, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each level. From draws, ``predictive`` is the chance with the parameters'
            uncertainty included.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.exceedance_probability(4.69, years=50)["estimate"].round(2).item()
        0.39
        """
        from scipy.special import gammainc

        annual, life = self._life(years, at, path)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        levels, times = _checked(annual, levels, np.mean), checks.whole(at_least, "at_least=")
        table = self._of_rates(annual, levels, lambda rate: gammainc(times, life * rate), request)
        return table.rename_axis(columns=f"{times} or more in {annual.periods.worded(life)}")

    def exceedance_count(
        self,
        levels: ArrayLike,
        *,
        years: float | None = None,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
        path: Covariates | None = None,
    ) -> pd.DataFrame:
        """The expected number of events above a level in a design life.

        Parameters
        ----------
        levels, years, path
            As for `exceedance_probability`.
        interval, prob, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each level.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.exceedance_count(4.69, years=50)["estimate"].round(1).item()
        0.5
        """
        annual, life = self._life(years, at, path)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        levels = _checked(annual, levels, np.mean)
        table = self._of_rates(annual, levels, lambda rate: life * rate, request)
        return table.rename_axis(columns=f"in {annual.periods.worded(life)}")

    def maximum_mean(
        self,
        *,
        years: ArrayLike,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """The mean of the maximum over a span of years.

        Parameters
        ----------
        years : array_like
            One span, or several.
        interval, prob, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each span. The GEV's mean is infinite where xi >= 1, and ``p_infinite`` is
            the share of such draws.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.maximum_mean(years=100)["estimate"].round(2).item()
        4.77
        """
        annual, request = self._at(at), Request(interval, prob, resamples, random_seed, rate_known)
        spans = annual.periods.spans(years)
        keys, mean = index_of(spans, str(annual.periods.unit)), type(annual.distribution).mean
        return self._of_means(annual, [(span, mean) for span in spans], keys, request)

    def maximum_quantile(
        self,
        q: ArrayLike,
        *,
        years: float,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """Quantiles of the maximum over a span of years.

        Parameters
        ----------
        q : array_like
            The chances that it stays at or below the level.
        years : float
            The span.
        interval, prob, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each q. From draws, ``predictive`` is the predictive distribution's quantile.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.maximum_quantile(0.5, years=100)["estimate"].round(2).item()
        4.75
        """
        annual, request = self._at(at), Request(interval, prob, resamples, random_seed, rate_known)
        life, q, rates = annual.periods.maximum_rates(q, years)
        table = self._of_levels(annual, life, rates, "annual", index_of(q, "q"), request)
        return table.rename_axis(columns=f"over {annual.periods.worded(life)}")

    def value_at_risk(
        self,
        q: ArrayLike,
        *,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """The level that one observation exceeds with probability 1 - q.

        An observation is one value of the series for a threshold model, and one block's maximum
        for a block model.

        Parameters
        ----------
        q : array_like
            The chances of staying within the level, such as 0.99.
        interval, prob, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each q.

        Examples
        --------
        >>> fit = evt.GPDModel(evt.example("rain"), threshold=30).fit()
        >>> fit.value_at_risk(0.999)["estimate"].round().item()
        50.0
        """
        annual, request = self._at(at), Request(interval, prob, resamples, random_seed, rate_known)
        q, rates, definition = self._quantiles_of_one(annual, q)
        return self._of_levels(annual, None, rates, definition, index_of(q, "q"), request)

    def expected_shortfall(
        self,
        q: ArrayLike,
        *,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """The mean of an observation that exceeds `value_at_risk(q)`.

        Parameters
        ----------
        q : array_like
            As for `value_at_risk`.
        interval, prob, rate_known, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            A row for each q. It is infinite where `maximum_mean` is.

        Examples
        --------
        >>> fit = evt.GPDModel(evt.example("rain"), threshold=30).fit()
        >>> fit.expected_shortfall(0.999)["estimate"].round().item()
        63.0
        """
        annual, request = self._at(at), Request(interval, prob, resamples, random_seed, rate_known)
        q, rates, definition = self._quantiles_of_one(annual, q)
        name = "mean_of_maxima_above" if definition == "annual" else "mean_of_points_above"
        mean = getattr(type(annual.distribution), name)
        means = [(None, partial(mean, rate=rate)) for rate in rates]
        return self._of_means(annual, means, index_of(q, "q"), request)

    def endpoint(
        self,
        *,
        interval: IntervalName | None = None,
        prob: float = 0.95,
        resamples: int = RESAMPLES,
        random_seed: Seed = 0,
        at: Covariates | None = None,
    ) -> pd.DataFrame:
        """The upper endpoint, or the lower one for minima.

        Parameters
        ----------
        interval, prob, resamples, random_seed, at : optional
            As for `return_level`.

        Returns
        -------
        DataFrame
            One row. It is infinite where xi >= 0, and ``p_infinite`` is the share of such draws.

        Examples
        --------
        >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
        >>> fit.endpoint().round(1).loc["endpoint", ["estimate", "upper"]].tolist()
        [7.8, inf]
        """
        request = Request(interval, prob, resamples, random_seed)
        return self._of_endpoint(self._at(at), pd.Index(["endpoint"]), request)


def _checked(annual: Annual, levels: ArrayLike, average: Callable[..., Array]) -> Array:
    """The levels of a question. This `average` of its rates over the draws says how rare one is."""
    checked = annual.periods.levels(levels)
    oriented = annual.periods.sign * checked
    annual.periods.check_rarity(average(annual.rates(oriented), axis=-1), oriented)
    return checked
