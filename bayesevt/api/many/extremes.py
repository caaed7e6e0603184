"""The rules of `data`, applied to many series at once: their extremes, doubts and refusals.

A series is members by times, on the last two axes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesevt.data.batch import Batch
from bayesevt.data.blocks.partition import Partition
from bayesevt.data.findings import Codes, Status
from bayesevt.data.limits import Limits
from bayesevt.data.observations import Kind
from bayesevt.numerics.special import Array, Mask

#: A grid has codes in the place of messages, so it needs no noun and no remedy for them.
NO_WORDS = "", ""


@dataclass(frozen=True, eq=False)
class Extraction:
    """One way to take the extremes from each series of a grid."""

    limits: Limits
    kind: ClassVar[Kind] = "GEV"

    @property
    def unit(self) -> str:
        """What return periods are counted in."""
        return "years"

    @property
    def summarised_by(self) -> Partition | None:
        """The blocks, if it takes their `Summary` in the place of the values."""
        return None

    def __call__(self, rows: Any, threshold: Array, codes: Codes) -> Batch:
        """For series along the first axis, whose doubts and refusals go into `codes`."""
        raise NotImplementedError

    def parts(self, rows: Any) -> Iterator[tuple[Mask | slice, "Extraction", Any]]:
        """For each way that these series need: which they are, the way, and what it takes."""
        yield slice(None), self, rows


def refuse_unusable(highest: Array, lowest: Array, restricted: bool, codes: Codes) -> None:
    """Under `where=`, -inf is a value that cannot be an event."""
    codes.refuse((highest == np.inf) | (lowest == -np.inf) & (not restricted), Status.FAILED)
    codes.refuse(np.isnan(highest), Status.MASKED)
