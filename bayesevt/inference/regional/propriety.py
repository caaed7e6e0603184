"""Whether a site has a posterior, where some of its values are censored.

Only an exact value has a density, which falls as 1/sigma. Under a flat prior for mu the first one
is used up by the location, and under a flat prior for log sigma the scale needs a second. As sigma
goes to 0 a capped value weighs as an exact one, so a single series' rule for ties stands.
"""

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array


def _why_alike(sample: Observations, exact: Array, resolution: float | None) -> str | None:
    values = sample.values
    if values.size > 1 and np.ptp(values) <= 1e-14 * abs(values.min()):
        return "its values are all equal. Check the data"
    if resolution and np.unique(((exact - exact.min()) / resolution).round()).size < 3:
        return "its values lie on fewer than three steps of resolution=, too few to show a scale"
    return None


def why_improper(sample: Observations, pooled_scale: bool, resolution: float | None) -> str | None:
    """Why a site's exact values are too few or too alike, and the remedy; None if they are not."""
    low, high = Model(sample).bounds.T
    exact = np.count_nonzero(low == high)
    if exact > (not pooled_scale):
        return _why_alike(sample, low[low == high], resolution)
    if exact:
        return (
            f"one {'exact ' * (low.size > 1)}value gives no scale. Pool the scale, with sigma='1' "
            "or index_flood=True"
        )
    if not np.isposinf(high).any():
        return "all its values are censored. Move censor="
    limit = "cap" if sample.sign > 0 else "floor"
    return (
        f"all its values are on the {limit}{' or censored' * bool(np.isneginf(low).any())}, so "
        "none says how far beyond it the site lies. The region then stands for the other sites only"
    )


def has_index_flood(sample: Observations) -> bool:
    """Whether a site's values are positive, but for zeros that are censored."""
    low, high = np.sort(sample.sign * Model(sample).bounds).T
    return bool(np.all((high > 0) | ((high == 0) & (low < 0))))
