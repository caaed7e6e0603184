"""Maximum product of spacings, for the GEV and the GPD.

The spacings are the n + 1 steps of the distribution function across the ordered sample. Their
product is bounded, so the estimate exists where the likelihood has no maximum, as for xi < -1.
"""

from dataclasses import replace

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.estimators.base import Theta
from bayesevt.inference.estimators.mle import T_SCAN
from bayesevt.model.model import Model
from bayesevt.model.profile import Profile
from bayesevt.numerics.newton import maximise_by_differences
from bayesevt.numerics.special import Array, log1mexp, reduced


def untied(model: Model) -> tuple[Array, int]:
    """The ordered values less `profile.lo`, and how many of them were tied.

    Ties come from rounding, so each run of them is spread evenly over its rounding interval, whose
    width is taken to be the smallest gap in the data.
    """
    profile = model.profile
    y = np.sort(model.data.values.ravel())
    gaps = np.diff(y, prepend=profile.lo)
    new = gaps > 4e-16 * np.abs(y)
    width = gaps[new].min(initial=profile.span)
    at_threshold, new[0] = profile.conditional and not new[0], True
    starts, run = np.flatnonzero(new), np.cumsum(new) - 1
    sizes = np.bincount(run)[run]
    shifts = (np.arange(y.size) - starts[run] + 0.5) / sizes - 0.5
    if at_threshold:
        shifts[run == 0] = (shifts[run == 0] + 0.5) / 2
    return y[starts[run]] - profile.lo + width * shifts, int(np.count_nonzero(sizes > 1))


def estimate(model: Model) -> Theta:
    y, conditional = untied(model)[0], model.profile.conditional
    data = model.data
    profile = Profile.of(
        replace(data, values=y, threshold=0.0) if conditional else replace(data, values=y[:, None])
    )
    u = np.append(0.0, profile.u) if conditional else profile.u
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
    best, x = maximise_by_differences(lambda x: profile.by_chunks(product, *x), starts, lower)
    if best == -np.inf or x[0] == lower[0]:
        raise EVTError("The product of spacings has no maximum that can be resolved. Use 'mle'.")
    d = float(np.exp(x[1]))
    mu, sigma = profile.parameters(0.0 if conditional else x[2], d, x[0] / d)
    return data.lo + float(mu), float(sigma), float(x[0] / d)
