"""The quantities that intervals are made for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np

from bayesevt.families.gev import GenExtreme
from bayesevt.model.profile import Profile
from bayesevt.model.risk import UNLIMITED, Range
from bayesevt.numerics.special import Array, Real


@dataclass(frozen=True)
class Measure:
    """A function of the fitted tail taken `over` so many `blocks`.

    Its argument has the rows mu, sigma, xi and b, where a GPD's rate is exp(-b) times its estimate.
    """

    of: Callable[..., Real]
    blocks: float = 1.0
    #: How it follows the units. A mean does so as a level does.
    kind: Literal["level", "mean", "scale", "shape"] = "level"
    #: A mean is that of the value held within it. The tables clip each end to it.
    range: Range = UNLIMITED

    @property
    def may_diverge(self) -> bool:
        """Whether it is infinite from xi = 1."""
        return self.kind == "mean" and self.range.high == np.inf

    def __call__(self, point: Array) -> Array:
        mu, sigma, xi, b = point
        with np.errstate(all="ignore"):
            blocks = self.blocks * np.exp(-b)
            sigma = np.where(sigma * np.exp(xi * np.log(blocks)) > 0, sigma, np.nan)
            of = partial(self.of, GenExtreme(mu, sigma, xi).over(blocks))
            return np.asarray(self.range.mean(of) if self.kind == "mean" else of())

    def on(self, frame: Profile) -> Self:
        """The same measure on the frame's scale."""
        return replace(self, range=Range(*((end - frame.lo) / frame.span for end in self.range)))

    def in_units(self, value: Array, frame: Profile) -> Array:
        """From the frame's scale to the data's."""
        if self.kind == "shape":
            return value
        return frame.span * value + (0 if self.kind == "scale" else frame.lo)


def shown(rows: Array, measures: list[Measure], sign: int) -> Array:
    """Rows of estimate, lower and upper as the user sees them: floored, and the right way up."""
    found = np.empty_like(rows)
    for row, own, measure in zip(found, rows, measures, strict=True):
        row[:] = measure.range.ends(own, sign if measure.kind in ("level", "mean") else 1)
    return found


PARAMETERS = {
    "mu": Measure(lambda tail: tail.mu),
    "sigma": Measure(lambda tail: tail.sigma, kind="scale"),
    "xi": Measure(lambda tail: tail.xi, kind="shape"),
}
