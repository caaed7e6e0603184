"""The extremes of each series in rising order, and whether they make a sample at all."""

from typing import Any, NamedTuple, Self

import numpy as np

from bayesevt.data.findings import Findings, Status
from bayesevt.errors import Doubt
from bayesevt.numerics.special import Array

FEWEST = 5
#: Values that differ by this share of their size are tied.
_NOISE = 1e-13


def count_ties(values: Array, end: Any) -> Any:
    """How many values along the last axis equal `end`, to within the noise of arithmetic."""
    end = np.asarray(end)[..., None]
    noise = _NOISE * np.abs(end)
    return ((values >= end - noise) & (values <= end + noise)).sum(axis=-1)


class Ordered(NamedTuple):
    """Minima are negated. Each series' `values` end in NaN, and the rest has a number for each."""

    values: Array
    n: Any
    lowest: Any
    highest: Any
    distinct: Any

    @classmethod
    def of(cls, values: Array) -> Self:
        """From values in any order along the last axis."""
        values = np.sort(values) if values.size else np.full((*values.shape[:-1], 1), np.nan)
        distinct = (values[..., 1:] > values[..., :-1]).sum(axis=-1) + 1
        ends = values[..., 0][()], np.fmax.reduce(values, axis=-1)
        return cls(values, (values == values).sum(axis=-1), *ends, distinct)

    def without(self, dropped: Any) -> Self:
        return self.of(np.where(dropped, np.nan, self.values)) if dropped.any() else self

    @property
    def may_have_ties(self) -> bool:
        """Whether any series has two values that are equal, or nearly."""
        if np.count_nonzero(self.distinct < self.n):
            return True
        upper = self.values[..., 1:]
        return bool(np.count_nonzero(self.values[..., :-1] >= upper - 2 * _NOISE * np.abs(upper)))

    def has_run(self, length: int) -> Any:
        """Whether some value comes so many times."""
        return (self.values[..., length - 1 :] == self.values[..., : 1 - length]).any(axis=-1)

    def ties(self, end: Any) -> Any:
        return count_ties(self.values, end)

    def check(self, noun: str, remedy: str, findings: Findings, rounded: bool = False) -> None:
        """Refuse a sample that is too small or constant, and warn of one that is too coarse."""
        findings.refuse(
            self.n < FEWEST,
            Status.SHORT,
            lambda: f"Too few {noun}: {self.n}, and a fit needs at least five. {remedy}",
        )
        half = self.highest / 2 - self.lowest / 2  # which cannot overflow
        findings.refuse(
            half <= 0.5e-14 * abs(self.lowest),
            Status.CONSTANT,
            lambda: f"The {noun} are constant, so they have no scale to fit. Check the data.",
        )
        findings.refuse(
            ~((half > 0.5e-100) & (half < 0.5e100)),
            Status.FAILED,
            lambda: (
                f"The {noun} span {2 * float(half):.3g}. Look for a wrong value, or change the "
                "units."
            ),
        )
        findings.warn(
            (self.distinct < FEWEST) & (not rounded),
            Doubt.TIES,
            lambda: (
                f"The {noun} take only {self.distinct} distinct values, too coarse for a "
                "continuous distribution. Use data that are recorded more finely, or give their "
                "step as resolution=."
            ),
        )
