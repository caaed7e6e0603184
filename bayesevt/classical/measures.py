"""The quantities that intervals are made for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayesevt.core.coordinates import Frame
from bayesevt.core.risk import Tail
from bayesevt.core.special import Array, Real


@dataclass(frozen=True)
class Measure:
    """A function of the fitted tail taken `over` so many `blocks`.

    Its argument has the rows mu, sigma, xi and b, where a GPD's rate is exp(-b) times its estimate.
    """

    of: Callable[[Tail], Real]
    blocks: float = 1.0
    #: How it follows the units. A mean is a level that is infinite from xi = 1.
    kind: Literal["level", "mean", "scale", "shape"] = "level"

    def __call__(self, point: Array) -> Array:
        mu, sigma, xi, b = point
        with np.errstate(all="ignore"):
            blocks = self.blocks * np.exp(-b)
            sigma = np.where(sigma * np.exp(xi * np.log(blocks)) > 0, sigma, np.nan)
            return np.asarray(self.of(Tail(mu, sigma, xi).over(blocks)))

    def in_units(self, value: Array, frame: Frame) -> Array:
        """From the frame's scale to the data's."""
        if self.kind == "shape":
            return value
        return frame.span * value + (0 if self.kind == "scale" else frame.lo)


PARAMETERS = {
    "mu": Measure(lambda tail: tail.mu),
    "sigma": Measure(lambda tail: tail.sigma, kind="scale"),
    "xi": Measure(lambda tail: tail.xi, kind="shape"),
}
