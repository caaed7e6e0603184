"""Whether a prior and a sample have a posterior, and whether the prior overrules the data.

With the location integrated out, the posterior density falls off as exp(-c*d) for large d. With k
of n points tied at the lowest value and xi > 0, c = n - k - (k - 1)*xi; with m tied at the highest
and xi < 0, c = m + (m - 1)*xi. It is improper where c <= 0, and of no use just short of that.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesevt.data.observations import Observations
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.inference.estimators.mle import maximise
from bayesevt.inference.samplers.diagnostics import note_gap
from bayesevt.model.priors.prior import XI_RANGE, Prior
from bayesevt.model.priors.spec import Described
from bayesevt.numerics.special import Array

_LEAST_DECAY = 0.5


def decay(n: Any, k: Any, m: Any, prior: Prior) -> tuple[Any, Any]:
    """The least c in the prior's range, from the k ties at the lowest and the m at the highest."""
    lower, upper = prior.xi_range
    return n - k - (k - 1) * upper, m + (m - 1) * lower


def reaches_limit(xi: Array, prior: Prior, weights: Array) -> Any:
    pressed = (weights * (xi > XI_RANGE[1] - 0.1)).sum(axis=1) > 0.01
    return pressed & (prior.xi_range[0] < prior.xi_range[1] == XI_RANGE[1])


def made_proper(data: Observations, prior: Prior, notes: list[str]) -> Observations:
    """The data, with ties censored where that is needed; an error where nothing helps."""
    lower, upper = prior.xi_range
    n, m = data.frame.n, data.ties(data.hi)
    if m + (m - 1) * lower < _LEAST_DECAY and not data.n_capped:
        raise EVTError(
            f"This prior lets xi reach {lower:g}. With {m} values tied at the most extreme one, "
            f"the posterior is improper for xi <= {-m / (m - 1):.3g}. Keep xi at -1 or above."
        )
    k = data.ties(data.lo) if data.threshold is None else 0
    if k > 1 and n - k - (k - 1) * upper < _LEAST_DECAY:
        reason = f"the posterior would be improper for xi >= {(n - k) / (k - 1):.3g}"
        return data.with_ties_censored(reason, notes)
    return data


def _share(holds: NDArray[np.bool_]) -> float:
    return np.count_nonzero(holds) / holds.size


def note_limits(xi: Array, prior: Prior, notes: list[str]) -> None:
    """Say where the draws of xi press against a limit that the user did not choose."""
    lower, upper = prior.xi_range
    if lower == upper or isinstance(prior, Described):
        return
    if upper == XI_RANGE[1] and _share(xi > upper - 0.1) > 0.01:
        warn(
            notes,
            "The posterior reaches the prior's limit xi = 3, so that limit shapes the upper ends "
            "of the intervals. Look for a wrong value in the data, or use a prior that says more.",
            Doubt.SHAPE,
        )
    if lower == XI_RANGE[0] and _share(xi < lower + 0.05) > 0.05:
        notes.append("The posterior reaches the prior's limit xi = -1: the tail ends abruptly.")
    if type(prior) is Prior and _share(xi > 0.75) > 0.5:
        notes.append(
            "The tail is much heavier than the default prior expects, and the prior pulls xi "
            "down. Compare with the flat prior."
        )


def note_conflict(
    data: Observations, prior: Prior, draws: dict[str, Array], notes: list[str]
) -> None:
    """Warn where a prior in the data's units holds the draws far from all that the data support."""
    peak = maximise(data.frame) if prior.tilted(data.kind) else None
    if peak is None:
        return
    rows = data.theta(draws).T
    best = max(data.likelihood.loglik(*row) for row in rows[:: max(1, len(rows) // 20)])
    note_gap(peak.loglik + data.frame.constant - best, notes)
