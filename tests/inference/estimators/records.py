"""A record with every awkwardness that a block model allows."""

import numpy as np
from scipy import special

from bayesevt.data.observations import Observations


def awkward_blocks(blocks, xi, rng, r=3, censor=-0.5):
    """Ragged, partly observed and censored blocks, at mu = 0 and sigma = 1."""
    coverage = np.resize([1.0, 0.4, 0.7], blocks)
    arrivals = rng.exponential(size=(blocks, r)).cumsum(axis=1) / coverage[:, None]
    values = special.boxcox(1 / arrivals, xi)
    values[::2, 2:] = np.nan
    return Observations(
        "GEV" if r == 1 else "r-largest", values, 1, "years", "", (), coverage, censor
    )
