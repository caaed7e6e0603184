"""The options of an interval."""

from dataclasses import dataclass
from typing import Literal

from bayesevt.hints import Seed

IntervalName = Literal[
    "profile", "wald", "wald-expected", "score", "tem", "fiducial", "bootstrap", "pivotal"
]
RESAMPLES = 500


@dataclass(frozen=True)
class Request:
    """As the user gave them."""

    interval: IntervalName | None = None
    prob: float = 0.95
    resamples: int = RESAMPLES
    random_seed: Seed = 0
    rate_known: bool = False
