"""The chance of an exceedance at each step, where it follows a cycle or a trend.

It is a product of one smooth factor for each covariate, such as the time of year. Each factor is a
kernel smoother of the exceedances over those expected, and stays constant unless it explains far
more than their clusters would by accident.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from bayesevt.numerics.special import Array

_BINS = 96
#: The kernels' widths, as shares of the range. A narrow one along a record would follow clusters.
_WIDTHS = {True: 0.2 / 2 ** np.arange(6), False: 0.3 / 2 ** np.arange(4)}
#: By how much a factor must lower the quasi-likelihood AIC.
_MARGIN = 10.0


@cache
def _kernels(cyclic: bool) -> Array:
    apart = np.abs(np.arange(_BINS) - np.arange(_BINS)[:, None]) / _BINS
    apart = np.minimum(apart, 1 - apart) if cyclic else apart
    return np.exp(-0.5 * np.minimum(apart / _WIDTHS[cyclic][:, None, None], 10) ** 2)


def binned(shares: Array) -> NDArray[np.intp]:
    """The bin of each value of a covariate that runs from 0 to 1."""
    return np.minimum((shares * _BINS + 1e-6).astype(np.intp), _BINS - 1)


def factor(
    bins: NDArray[np.intp], rows: NDArray[np.intp], chance: Array, cyclic: bool, dispersion: float
) -> Array | None:
    """What multiplies `chance` at each step to fit the exceedances at `rows`; None for a constant.

    `dispersion` is the variance of a count of exceedances over its mean.
    """
    kernels = _kernels(cyclic)
    seen, expected = np.bincount(bins[rows], minlength=_BINS), np.bincount(bins, chance, _BINS)
    expected *= rows.size / expected.sum()
    around = kernels @ expected
    ratios = kernels @ seen.astype(float) / around
    ratios *= rows.size / (ratios @ expected)[:, None]
    freedom = (expected / around).sum(axis=1) - 1
    gains = 2 * np.log(ratios) @ seen / dispersion - 2 * freedom
    return ratios[gains.argmax()][bins] if gains.max() > _MARGIN else None
