"""Return levels and other risks from a point estimate."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt.data.count import Count
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.fitting import Fit
from bayesevt.inference.intervals.measures import Measure
from bayesevt.model.prediction import refuse_covariates
from bayesevt.numerics.special import Array
from bayesevt.results.confidence import Confidence, Request
from bayesevt.results.periods import Periods, index_of
from bayesevt.results.resampling import RESAMPLES


class Risks:
    """Tables of estimate, lower and upper. For minima, "exceed" is "fall below".

    A fit with covariates needs their values as `at`.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self._data = fit, fit.data
        self._confidence, self._periods = Confidence(fit), Periods.of(fit.data)

    def _at(self, at: Any) -> Self:
        """The fit at these covariates."""
        refuse_covariates(at)
        return self

    def _levels(self, rates: Array, blocks: float) -> list[Measure]:
        held = self._periods.range
        return [
            Measure(partial(GenExtreme.level, rate=rate), blocks, "level", held) for rate in rates
        ]

    def return_level(
        self,
        periods: Any,
        *,
        interval: str | None = None,
        prob: float = 0.95,
        definition: str | None = None,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """The levels with these return periods: estimate, lower and upper.

        `interval` is "profile", the MLE's default; "score"; "tem", which corrects the estimate too;
        "wald"; "wald-expected", from the expected information; "bootstrap", the percentiles of
        resamples; or "pivotal", which reflects them about the fit and is less often too low. The
        last two take `resamples` and `random_seed`, and count their failures, `attrs["failed"]`,
        against both ends. PWM's default is "fiducial", which covers in short records too.
        Each includes the uncertainty of a GPD's rate, unless `rate_known`. `definition` is "annual"
        or "recurrence", as for the posterior. With covariates, `at` holds their values; with those
        or with imprecise data, the intervals are "profile" and "wald".
        """
        view = self._at(at)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        definition = view._periods.definition(definition)
        periods, rates = view._periods.rates(periods, definition)
        measures, index = self._levels(rates, self._data.blocks_a_year), index_of(periods, "period")
        table = view._confidence.table(measures, index, self._data.count, request)
        if not table.attrs["interval"].startswith("wald"):
            view._periods.check_ends(table)
        return view._periods.label(table, definition)

    def maximum_mean(
        self,
        *,
        years: Any,
        interval: str | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """The mean of the maximum over `years`; infinite where xi >= 1. See `return_level`."""
        view = self._at(at)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        spans = view._periods.spans(years)
        blocks, held = spans * self._data.blocks_a_year, self._periods.range
        measures = [Measure(GenExtreme.mean, each, "mean", held) for each in blocks]
        index = index_of(spans, str(view._periods.unit))
        return view._confidence.table(measures, index, self._data.count, request)

    def maximum_quantile(
        self,
        q: Any,
        *,
        years: float,
        interval: str | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """Quantiles of the maximum over `years`. See `return_level` for the options."""
        view = self._at(at)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        life, q, rates = view._periods.maximum_rates(q, years)
        measures = self._levels(rates, life * self._data.blocks_a_year)
        table = view._confidence.table(measures, index_of(q, "q"), self._data.count, request)
        return table.rename_axis(columns=f"over {view._periods.worded(life)}")

    def _one_value(self, q: Any) -> tuple[Array, Array, float, Count | None]:
        """The levels q, their rates, the blocks in one observation, and the count among those."""
        q, count = self._periods.risk_levels(q), self._data.count
        if count is None:
            return q, -np.log(q), 1.0, None
        self._data.check_single_value(
            q, self._periods.highest_rate / Periods.of(self._data).highest_rate
        )
        blocks = (count.n if self._data.kind == "GPD" else count.exposure) / count.values
        return q, 1 - q, blocks, replace(count, poisson=False)

    def value_at_risk(
        self,
        q: Any,
        *,
        interval: str | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """The level that one observation exceeds with probability 1 - q. See `return_level`.

        An observation is one value of the series for a threshold model, and one block's maximum
        for a block model.
        """
        view = self._at(at)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        q, rates, blocks, count = view._one_value(q)
        return view._confidence.table(self._levels(rates, blocks), index_of(q, "q"), count, request)

    def expected_shortfall(
        self,
        q: Any,
        *,
        interval: str | None = None,
        prob: float = 0.95,
        rate_known: bool = False,
        resamples: int = RESAMPLES,
        random_seed: Any = 0,
        at: Any = None,
    ) -> pd.DataFrame:
        """The mean of an observation that exceeds `value_at_risk(q)`; infinite where xi >= 1."""
        view = self._at(at)
        request = Request(interval, prob, resamples, random_seed, rate_known)
        q, rates, blocks, count = view._one_value(q)
        mean = GenExtreme.mean_of_points_above if count else GenExtreme.mean_of_maxima_above
        held = self._periods.range
        measures = [Measure(partial(mean, rate=rate), blocks, "mean", held) for rate in rates]
        return view._confidence.table(measures, index_of(q, "q"), count, request)
