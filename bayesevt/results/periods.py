"""Return periods: their definitions, the ones that a model can answer for, and table labels."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import Doubt, EVTError, Note, Topic, warn
from bayesevt.model.risk import UNLIMITED, Range, frequency, rate_of_period
from bayesevt.numerics.special import Array, Real


def record_length(data: Observations) -> float:
    """The time observed, history included, in the unit of the return periods."""
    if data.count is not None:
        return data.count.exposure
    blocks = len(data.values) if data.coverage is None else data.coverage.sum()
    return float(blocks + data.history[:, 2].sum()) / data.scaling


def extrapolated(periods: Real, lengths: Real) -> NDArray[np.bool_]:
    """Which periods are beyond a hundred times these records' lengths. The two broadcast."""
    return np.greater(periods, 100.5 * lengths)  # ten calendar years may be 9.998


@dataclass(frozen=True)
class Periods:
    """How a fit counts time, and how far its model reaches. Minima are negated."""

    unit: str | None
    sign: int = 1
    default: str = "annual"
    threshold: float = -np.inf
    #: Exceedances of the threshold a year.
    highest_rate: float = np.inf
    #: At several covariates, the threshold of each; `threshold` is then the highest.
    thresholds: tuple[float, ...] = ()
    #: A warning that goes with every answer in years.
    caveat: Note | None = None
    #: What the floor leaves of the levels.
    range: Range = UNLIMITED
    #: Of the record.
    length: float = np.inf
    #: How many of the observations that a value at risk is about make a year.
    per_year: float = 1.0

    @classmethod
    def of(cls, data: Observations) -> Self:
        own: dict[str, Any] = {"range": Range.of(data.sign, data.floor)}
        own["length"] = record_length(data)
        if data.threshold is None or data.count is None:
            return cls(data.unit, data.sign, per_year=data.scaling, **own)
        own["per_year"] = data.count.values / data.count.exposure
        default = "recurrence" if data.kind == "GPD" else "annual"
        rate = data.count.rate * data.scaling
        return cls(data.unit, data.sign, default, data.threshold, rate, **own)

    @property
    def reach(self) -> float:
        """The longest period to draw unasked."""
        return 100 * self.length

    def within_reach(self, periods: list[int]) -> list[int]:
        """Those that may be shown unasked."""
        return [period for period in periods if not extrapolated(period, self.length)]

    def check_reach(self, periods: Real) -> None:
        if extrapolated(periods, self.length).any():
            unit = self.unit or "values"
            warn(
                [],
                f"A period beyond {self.reach:,.0f} {unit} is an extrapolation to over a "
                f"hundred times the {self.length:,.4g} {unit} on record. The answer rests on the "
                "model alone, and its interval leaves out that the model may not hold so far.",
                Doubt.EXTRAPOLATION,
            )

    def check_rarity(self, rates: Array, levels: Any = -np.inf) -> None:
        """The same for levels with these yearly rates. That none passes a floor is no guess."""
        with np.errstate(divide="ignore", over="ignore"):
            self.check_reach(np.where(levels > self.range.high, 0.0, 1 / rates))

    def require_rate(self) -> None:
        if self.unit is None:
            raise EVTError(
                "The rate of exceedances is unknown, as the data have no dates. Give per_year= "
                "(values a year) or years= (the record's length) to get results in years."
            )
        if self.caveat:
            warn([], self.caveat)

    def definition(self, chosen: str | None) -> str:
        self.require_rate()
        if chosen is None:
            return self.default
        return checks.choice(chosen, "definition=", ["annual", "recurrence"])

    def shortest(self, definition: str) -> float:
        """The return period of the threshold, or the definition's own limit."""
        return float(1 / frequency(self.highest_rate, definition))

    def rates(self, periods: Any, definition: str) -> tuple[Array, Array]:
        """The periods, and the exceedances a year of their levels."""
        periods = checks.vector(periods, "A return period", above=0)
        if definition == "annual" and periods.min() <= 1:
            raise EVTError(
                f"A period of {periods.min():g} is too short for the annual definition, where 1/T "
                "is a probability. Ask for more than 1, or choose 'recurrence' as definition=."
            )
        if periods.min() < self.shortest(definition) * (1 - 1e-12):
            raise EVTError(
                f"A period of {periods.min():g} is too short: its level falls short of the "
                f"threshold, whose own period is {self.shortest(definition):.4g} years. "
                "Ask for a longer period, or use a less extreme threshold."
            )
        self.check_reach(periods)
        return periods, rate_of_period(periods, definition)

    def levels(self, levels: Any) -> Array:
        levels = checks.vector(levels, "A level")
        short = levels[self.sign * levels < self.threshold]
        if short.size:
            raise EVTError(
                f"The level {short[0]:g} falls short of the threshold, "
                f"{self.sign * self.threshold:g}, and the model says nothing of it. "
                "Use a less extreme threshold."
            )
        return levels

    def life(self, years: Any) -> float:
        self.require_rate()
        life = checks.number(years, "years=", above=0)
        self.check_reach(life)
        return life

    def _require_exceedance(self, years: float, chance_of_none: float) -> None:
        """Refuse a span whose maximum too often falls short of the threshold."""
        least = -np.log(chance_of_none) / self.highest_rate
        if years < least:
            raise EVTError(
                f"{years:g} years are too short: their most extreme value may well fall short of "
                f"the threshold, where the model says nothing. Ask for {least:.3g} years or more, "
                "or use a less extreme threshold."
            )

    def span(self, years: Any) -> float:
        """A span of years whose maximum the model can speak of as a whole."""
        life = self.life(years)
        self._require_exceedance(life, 0.05)
        return life

    def spans(self, years: Any) -> Array:
        spans = checks.vector(years, "years=", above=0)
        self.span(spans.min())
        self.check_reach(spans)
        return spans

    def maximum_rates(self, q: Any, years: Any) -> tuple[float, Array, Array]:
        """The span, the quantiles q of its maximum, and their levels' exceedances in that span."""
        life, q = self.life(years), checks.vector(q, "The quantile q", 0, 1)
        rates = -np.log(q) if self.sign > 0 else -np.log1p(-q)
        self._require_exceedance(life, np.exp(-rates.max()))
        self.check_rarity(rates / life)
        return life, q, rates

    def risk_levels(self, q: Any) -> Array:
        """The levels of a value at risk or an expected shortfall."""
        q = checks.vector(q, "The level q", 0, 1)
        if q.min() < 0.5:
            raise EVTError(
                f"q is the chance of staying within the level, such as 0.99, not {q.min():g}."
            )
        self.check_rarity((1 - q) * self.per_year)
        return q

    def check_ends(self, table: pd.DataFrame) -> None:
        """Warn of an interval of levels that reaches past the threshold."""
        if self.threshold == -np.inf:
            return
        each = np.array(self.thresholds or [self.threshold])[:, None]
        if (self.sign * table.to_numpy().reshape(len(each), -1) < each).any():
            warn(
                [],
                "An interval reaches past the threshold, as the rate of exceedances is uncertain, "
                "and that end is an extrapolation. A less extreme threshold avoids it.",
                Topic.PAST_THRESHOLD,
            )

    def worded(self, years: float) -> str:
        return f"{years:g} {str(self.unit).removesuffix('s') if years == 1 else self.unit}"

    def meaning(self, definition: str) -> str:
        """The definition in a sentence."""
        unit = "year" if self.unit == "years" else "block"
        beyond = "exceeded" if self.sign > 0 else "undershot"
        if definition == "recurrence":
            return f"the T-{unit} level is {beyond} once in T {unit}s on average"
        return f"the T-{unit} level is {beyond} in any one {unit} with probability 1/T"

    def label(self, table: pd.DataFrame, definition: str) -> pd.DataFrame:
        """Name the definition and the unit, in the table's corner and in its attrs."""
        table.columns.name = f"{definition}, in {self.unit}"
        table.attrs.update(definition=definition, unit=self.unit)
        return table


@cache
def labels(*names: str) -> pd.Index:
    """Making one takes a tenth as long as an MLE, and a view of it next to nothing."""
    return pd.Index(names)


def index_of(keys: Array, name: str) -> pd.Index:
    """An index that shows whole numbers as such."""
    return _index(tuple(keys.tolist()), name).view()


@lru_cache(64)
def _index(keys: tuple[float, ...], name: str) -> pd.Index:
    whole = all(key % 1 == 0 and abs(key) < 1e15 for key in keys)
    return pd.Index(np.array(keys, np.int64 if whole else float), name=name)
