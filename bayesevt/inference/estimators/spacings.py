"""Maximum product of spacings, for the GEV and the GPD.

The spacings are the n + 1 steps of the distribution function across the ordered sample. Their
product is bounded, so the estimate exists where the likelihood has no maximum, as for xi < -1.
"""

from dataclasses import replace

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.estimators.mle import T_SCAN
from bayesevt.inference.information import Theta
from bayesevt.model.profile import Profile
from bayesevt.numerics.newton import maximise_by_differences
from bayesevt.numerics.special import Array, log1mexp, reduced


def untied(data: Observations) -> tuple[Array, int]:
    """The ordered values less `frame.lo`, and how many of them were tied.

    Ties come from rounding, so each run of them is spread evenly over its rounding interval, whose
    width is taken to be the smallest gap in the data.
    """
    frame = data.frame
    y = np.sort(data.values.ravel())
    gaps = np.diff(y, prepend=frame.lo)
    new = gaps > 4e-16 * np.abs(y)
    width = gaps[new].min(initial=frame.span)
    at_threshold, new[0] = frame.conditional and not new[0], True
    starts, run = np.flatnonzero(new), np.cumsum(new) - 1
    sizes = np.bincount(run)[run]
    shifts = (np.arange(y.size) - starts[run] + 0.5) / sizes - 0.5
    if at_threshold:
        shifts[run == 0] = (shifts[run == 0] + 0.5) / 2
    return y[starts[run]] - frame.lo + width * shifts, int(np.count_nonzero(sizes > 1))


def estimate(data: Observations) -> Theta:
    y, conditional = untied(data)[0], data.frame.conditional
    frame = Profile.of(
        replace(data, values=y, threshold=0.0) if conditional else replace(data, values=y[:, None])
    )
    u = np.append(0.0, frame.u) if conditional else frame.u
    gaps = np.diff(u)

    def product(t: Array, log_d: Array, a: Array | None = None) -> Array:
        """The mean log spacing. Each step of h is computed by itself, so a tiny one is exact."""
        t, d = t[:, None], np.exp(log_d)[:, None]
        grown = np.expm1(t)
        ratio = np.where(t == 0, 1.0, grown / t)
        steps = d * reduced(ratio * gaps / (1 - u[:-1] + np.exp(t) * u[:-1]), t)
        h = np.cumsum(steps, axis=1)
        if a is None:
            return ((log1mexp(steps) - h + steps).sum(axis=1) - d[:, 0]) / u.size
        rates = np.exp(-a[:, None] - h)
        inner = (log1mexp(rates * np.expm1(steps)) - rates).sum(axis=1)
        return (inner + log1mexp(rates[:, -1]) - np.exp(-a)) / u.size

    # The outer spacings hold the smallest and the largest value near their plotting positions.
    n, t = y.size, T_SCAN[::3]
    low, high = (0, np.log(n + 1)) if conditional else -np.log(np.log([n + 1, 1 + 1 / n]))
    starts = np.array(np.broadcast_arrays(t, np.log(high - low), low))[: 2 if conditional else 3]
    lower = np.array([-30, -np.inf, -np.inf])[: len(starts)]
    height, x = maximise_by_differences(lambda x: frame.by_chunks(product, *x), starts, lower)
    if height == -np.inf or x[0] == lower[0]:
        raise EVTError("The product of spacings has no maximum that can be resolved. Use 'mle'.")
    d = float(np.exp(x[1]))
    mu, sigma = frame.parameters(0.0 if conditional else x[2], d, x[0] / d)
    return data.lo + float(mu), float(sigma), float(x[0] / d)
