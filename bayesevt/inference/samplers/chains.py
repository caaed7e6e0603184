"""What every sampler takes and gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior
from bayesevt.numerics.special import Array


@dataclass(frozen=True, eq=False)
class Sampling:
    """The options of a run."""

    prior: Prior | None
    sampler: str
    #: Chains by draws.
    shape: tuple[int, int]
    rng: np.random.Generator
    #: The options of NUTS that were given.
    tuning: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws by chain, with what they were drawn from and how."""

    #: As it was fitted: with ties censored, or above the highest threshold drawn.
    model: Model
    prior: Prior
    #: Chains by draws by the model's coefficients. A GPD's mu is counted from its threshold.
    vectors: Array
    #: Those of "rate", "threshold" and "extremal_index" that apply, as the user sees them.
    extras: dict[str, Array]
    method: str
    notes: tuple[str, ...]
    #: The statistics of NUTS.
    stats: dict[str, Array] = field(default_factory=dict)
