"""The fits that a report shows, and the words for them."""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt.api.answer import Answer
from bayesevt.api.base import setup_of
from bayesevt.data.observations import Observations
from bayesevt.results.periods import record_length


def about_of(record: Any, name: str | None) -> dict[str, Any]:
    """What `read` found out about a record, or about this column of the table that it read."""
    about = record.attrs.get("about")
    return about | about.get("columns", {}).get(name, {}) if isinstance(about, dict) else {}


def in_a_sentence(text: str) -> str:
    """Without the capital that it has for standing first."""
    return text[0].lower() + text[1:] if re.match(r"[A-Z][a-z]+( |,|$)", text) else text


def _decimals(value: float, figures: int) -> int:
    return figures - 1 - int(np.floor(np.log10(abs(value)))) if 0 < abs(value) < np.inf else 0


@dataclass(frozen=True)
class Study(Answer):
    """What was computed for the answer. The report shows these numbers, and redoes none."""

    warned: list[str]
    seed: int
    #: What repeats the report: a command, or lines of Python.
    recipe: str
    comparison: pd.DataFrame | None = None
    #: The whole record, where the model has only what was taken from it.
    series: pd.Series | None = None
    #: The user's own "title", "quantity" and "units".
    given: dict[str, str] = field(default_factory=dict)
    #: Spells the options in a note as the reader would give them.
    reword: Callable[[str], str] = str

    @classmethod
    def on(cls, answer: Answer, **more: Any) -> Self:
        answer.require_one_time("The report")
        return cls(**{one.name: getattr(answer, one.name) for one in fields(Answer)}, **more)

    @property
    def sampling(self) -> dict[str, Any]:
        chains, draws = self.posterior._size
        return {"draws": draws, "chains": chains, "random_seed": self.seed}

    @property
    def varies(self) -> bool:
        """Whether the law depends on covariates."""
        return self.model._predictors is not None and self.model._predictors.varies

    @property
    def data(self) -> Observations:
        return self.model._data

    @property
    def source(self) -> pd.Series | pd.DataFrame:
        return setup_of(self.model).series if self.series is None else self.series

    @property
    def about(self) -> dict[str, Any]:
        return about_of(self.source, self.data.name)

    @property
    def stated_units(self) -> str | None:
        return self.data.units or self.about.get("units")

    @property
    def units(self) -> str | None:
        return self.given.get("units") or self.stated_units

    @property
    def quantity(self) -> str | None:
        """The user's name for it, the file's if that is short, or the column's; without units."""
        stated = self.about.get("quantity", "")
        stated = in_a_sentence(stated) if len(stated) <= 50 else ""
        name = self.given.get("quantity") or stated or self.data.name
        if name and self.stated_units and "quantity" not in self.given:
            units = re.escape(self.stated_units)
            return re.sub(rf"(,| in) {units}(?!\w)| ?[(\[](in )?{units}[)\]]", "", name) or name
        return name

    def named(self, fit: Any) -> Any:
        """A model or a result whose figures bear the report's name and units."""
        fit = copy.copy(fit)
        fit._data = replace(fit._data, name=self.quantity, units=self.units)
        return fit

    @property
    def prob(self) -> float:
        return float(self.levels["posterior"].attrs["prob"])

    @property
    def definition(self) -> str:
        return str(self.levels["posterior"].attrs["definition"])

    @property
    def asked(self) -> dict[str, Any]:
        """The options of every return level."""
        return {"prob": self.prob, "definition": self.definition, "at": self.at}

    @property
    def unit(self) -> str:
        """What periods count: a year or a block."""
        return str(self.levels["posterior"].attrs["unit"]).removesuffix("s")

    @property
    def period(self) -> float:
        """The one that the answer is about."""
        periods = self.levels["posterior"].index
        return 100 if 100 in periods else periods.max()

    @property
    def row(self) -> int:
        return int(np.argmax(self.levels["posterior"].index == self.period))

    @property
    def answer(self) -> pd.Series:
        return self.levels["posterior"].iloc[self.row]

    @property
    def level(self) -> str:
        return f"{self.period:,.10g}-{self.unit} level"

    @property
    def interval(self) -> str:
        return f"{100 * self.prob:.6g}% interval"

    @property
    def in_units(self) -> str:
        """What follows "levels" in a caption."""
        return self.where + (f", in {self.units}" if self.units else "")

    @property
    def extreme(self) -> str:
        return "largest" if self.data.sign > 0 else "smallest"

    @property
    def length(self) -> float:
        """The years, or the blocks, that were observed."""
        return record_length(self.data) - self.history

    @property
    def history(self) -> float:
        """The years before the gauge of which something is known."""
        predictors = self.model._predictors
        return (
            0.0
            if predictors is None
            else float(predictors.data.history[:, 2].sum()) / self.data.scaling
        )

    def rounded(self, value: float, units: bool = True) -> str:
        """A level for a sentence: three figures, or more where the answer's interval is narrow."""
        if not np.isfinite(value):
            return "no limit"
        estimate, lower, upper = self.answer.iloc[:3]
        needed = _decimals(min(estimate - lower, upper - estimate), 2)
        decimals = int(np.clip(_decimals(value, 3), needed, needed + 1))
        text = f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
        text = f"{value:.3g}" if abs(value) >= 1e12 or decimals > 8 else text
        return f"{text} {self.units}" if units and self.units else text

    def between(self, low: float, high: float) -> str:
        if self.rounded(low) == self.rounded(high):
            return self.rounded(high)
        return f"{self.rounded(low, False)} to {self.rounded(high)}"
