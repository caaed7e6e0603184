"""Equal-tailed intervals of draws."""

import numpy as np

from bayesevt import checks
from bayesevt.numerics.special import Array


def quantiles(ordered: Array, prob: float) -> dict[str, Array]:
    """The median and the equal-tailed interval of sorted rows, which may hold infinities."""
    tail = (1 - checks.number(prob, "prob=", 0, 1)) / 2
    place = np.array([0.5, tail, 1 - tail]) * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore"):
        values = np.where(np.isinf(below), below, below + place % 1 * (above - below))
    return dict(zip(["estimate", "lower", "upper"], values.T, strict=True))


def offsets(values: Array, prob: float) -> Array:
    """From the first value of each row to the lower and to the upper end of the others."""
    _, *ends = quantiles(np.sort(values[:, 1:]), prob).values()
    return np.array(ends) - values[:, 0]
