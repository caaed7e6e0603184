"""The result of `model.sample`."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.bayes.prior import Prior
from bayesevt.core.risk import Tail, frequency
from bayesevt.core.special import Array
from bayesevt.errors import EVTError
from bayesevt.records.extremes import Extremes
from bayesevt.results.display import Displayed, Page
from bayesevt.results.draws import Draws, quantiles
from bayesevt.results.periods import Periods


class Posterior(Draws, Displayed):
    """Draws from the posterior, and the return levels and other risks that follow from them."""

    def __init__(
        self, data: Extremes, prior: Prior, draws: dict[str, Array], sampling: str, notes: list[str]
    ) -> None:
        self._data, self._prior, self._draws = data, prior, draws
        self._sampling, self._notes = sampling, tuple(notes)
        flat = {name: value.ravel() for name, value in draws.items()}
        if data.kind == "GPD" and data.threshold is not None:
            tail = Tail(data.threshold, flat["sigma"], flat["xi"]).over(flat["rate"])
        else:
            tail = Tail(data.sign * flat["mu"], flat["sigma"], flat["xi"])
        super().__init__(tail, Periods.of(data))

    @property
    def prior(self) -> Prior:
        return self._prior

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._notes)

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container, whose posterior holds mu, sigma and xi (GPD: sigma, xi and rate)."""
        from bayesevt.compat import inference_data

        return inference_data(
            posterior={name: value.copy() for name, value in self._draws.items()},
        )

    def summary(self, *, prob: float = 0.95) -> pd.DataFrame:
        """A row a parameter: the median as `estimate`, the interval, the mean and the sd."""
        values = np.array([value.ravel() for value in self._draws.values()])
        columns = quantiles(np.sort(values), prob)
        columns |= {"mean": values.mean(axis=1), "sd": values.std(axis=1)}
        return pd.DataFrame(columns, index=list(self._draws))

    def _one_value(self, q: Any) -> tuple[Array, Array, Callable[[Tail], Tail], str]:
        of_a_block = super()._one_value(q)
        q = of_a_block[0]
        count, threshold = self._data.count, self._periods.threshold
        if count is None:
            return of_a_block
        if 1 - q.min() > count.n / count.values * (1 + 1e-9):
            raise EVTError(
                f"q = {q.min():g} is too low: its level falls short of the threshold. "
                f"Ask for more than {1 - count.n / count.values:.6g}, "
                "or use a less extreme threshold."
            )

        def single(tail: Tail) -> Tail:
            rate = tail.rate(threshold)
            return tail.over(count.probability(rate) / rate)

        return q, 1 - q, single, "recurrence"

    def _answerable(self, periods: list[int], definition: str) -> list[int]:
        """Those of the periods whose level lies beyond the threshold in every draw."""
        lowest = self._tail.rate(self._periods.threshold).min() if self._data.count else np.inf
        return [period for period in periods if period * frequency(lowest, definition) > 1]

    def _page(self) -> Page:
        data, periods = self._data, self._periods
        facts = {
            "Data": data.description,
            "Prior": self._prior.describe(data),
            "Draws": self._sampling,
        }
        tables = {"Parameters (median and 95% interval)": self.summary()}
        if periods.unit is not None:
            shown = self._answerable([10, 100, 1000], periods.default)
            if shown:
                caption = f"Return levels: {periods.meaning(periods.default)}"
                tables[caption] = self.return_level(shown)
        return Page(f"{data.kind} posterior", facts, tables, self.notes)
