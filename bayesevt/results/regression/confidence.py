"""Tables of estimates and confidence intervals for a `Regression`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.count import Count
from bayesevt.inference import fitting
from bayesevt.inference.intervals.measures import Measure, shown
from bayesevt.inference.regression import intervals
from bayesevt.inference.regression.fitting import Regression
from bayesevt.inference.regression.intervals import Quantity
from bayesevt.model.likelihood import Likelihood
from bayesevt.model.model import Prediction
from bayesevt.numerics.special import Array
from bayesevt.results.confidence import Confidence, Request
from bayesevt.results.regression import laws

_INTERVALS = ["profile", "wald"]


def crossed(cells: pd.Index | None, index: pd.Index) -> pd.Index:  # TRANSITIONAL: Annual.index
    if cells is None:
        return index
    keys = [(*cell, key) for cell in cells for key in index]
    return pd.MultiIndex.from_tuples(keys, names=[*cells.names, index.name])


def exact_fit(fit: Regression, interval: str | None = "bootstrap") -> fitting.Fit | None:
    """For an interval that cannot use censoring, the fit without any that was only inferred."""
    if interval in (None, *_INTERVALS) or not fit.data.may_be_exact:
        return None
    return fitting.uncensored(fit.data, fit.fixed)


def bounded(
    fit: Regression,
    quantities: Sequence[Quantity],
    index: pd.Index,
    count: Count | None,
    request: Request,
    guides: Sequence[Quantity] = (),
) -> pd.DataFrame:
    """Estimate, lower and upper. `count` makes a GPD's rate uncertain."""
    method = "profile" if request.interval is None else request.interval
    checks.choice(method, "With covariates or imprecise data, interval=", _INTERVALS)
    z, count = request.z, request.uncertain(fit.data, count)

    def profiles(terms: Likelihood) -> tuple[list[list[float]], Array]:
        region = intervals.Region(fit, terms, count, z)
        ends, vectors = zip(
            *(region.ends(quantity, guides) for quantity in quantities), strict=True
        )
        return list(ends), np.concatenate(vectors)

    if method == "wald":
        ends = [intervals.wald(fit, count, quantity, z) for quantity in quantities]
    else:
        ends = fit.shortcut.run(profiles)
    rows = np.column_stack([[intervals.estimate(fit, quantity) for quantity in quantities], ends])
    table = pd.DataFrame(rows, index, ["estimate", "lower", "upper"])
    table.attrs.update(interval=method, prob=request.prob)
    return table


@dataclass(frozen=True, eq=False)
class Limits:
    """The counterpart of `Confidence`, at some covariates."""

    fit: Regression
    cells: Prediction

    @cached_property
    def _each(self) -> list[Prediction]:
        rows, thresholds, _ = self.cells
        return [
            Prediction(replace(rows, basis=basis[None]), threshold[None], None)
            for basis, threshold in zip(rows.basis, thresholds, strict=True)
        ]

    def table(
        self, measures: list[Measure], index: pd.Index, count: Count | None, request: Request
    ) -> pd.DataFrame:
        if exact := exact_fit(self.fit, request.interval):
            return Confidence(exact).table(measures, index, count, request)

        def value(
            cell: Prediction, measure: Measure, terms: Likelihood, vectors: Array, b: Array
        ) -> Array:
            shift = b[:, None] - laws.log_relative_rate(cell, terms, vectors)
            return measure(np.array([*laws.theta(cell, terms, vectors), shift]))[:, 0]

        quantities = [partial(value, cell, measure) for cell in self._each for measure in measures]
        table = bounded(self.fit, quantities, crossed(self.cells.labels, index), count, request)
        table.iloc[:] = shown(table.to_numpy(), measures * len(self._each), self.fit.data.sign)
        return table
