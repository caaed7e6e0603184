"""The work on one piece of a grid: values in, a row of numbers for each series out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesevt.api.many import single
from bayesevt.api.many.samples import Either, Given, Peaks, Taken, kept
from bayesevt.data.batch import Batch
from bayesevt.data.findings import Codes, Status
from bayesevt.data.summary import summarised
from bayesevt.data.timeline import Rows
from bayesevt.errors import Doubt
from bayesevt.inference.batch import mle, posterior, pwm
from bayesevt.inference.batch.batch import Answers, Question
from bayesevt.numerics.special import Array
from bayesevt.results.periods import extrapolated

ENGINES = {"bayes": posterior.fit, "mle": mle.fit, "pwm": pwm.fit}
#: The numbers of a row. After them come the `LEVELS`, each by period.
FIELDS = ["mu", "sigma", "xi", "mu_se", "sigma_se", "xi_se", "n", "rate", "status", "doubts"]
LEVELS = ["return_level", "lower", "upper", "predictive"]
#: Values that one thread works on at a time.
_PIECE = 1 << 20
#: Draws, over all series, that are held at once.
_DRAWS = 128_000

# glibc returns freed memory to the system, beyond twice the largest block that it has seen freed.
# Without this one, each batch's temporaries would be faulted in anew, at a quarter of its time.
np.empty(24 << 20, np.uint8)


def _groups(n: Rows, rows: Rows, most: int) -> Iterator[Rows]:
    """The rows, in batches of like length that need little padding."""
    rows = rows[np.argsort(n[rows], kind="stable")]
    while rows.size:
        size = min(most, np.searchsorted(n[rows], 1.5 * n[rows[0]] + 16))
        yield rows[:size]
        rows = rows[size:]


@dataclass(frozen=True, eq=False)
class Job:
    samples: Given | Taken | Either | Peaks
    question: Question
    #: Values beyond it were taken as missing. It is negated for minima.
    valid: float = np.inf

    @property
    def width(self) -> int:
        return len(FIELDS) + len(LEVELS) * self.question.rates.size

    @property
    def _batch_size(self) -> int:
        return max(_DRAWS // self.question.draws, 1) if self.question.method == "bayes" else 2048

    def piece_size(self, length: int) -> int:
        """How many series of this length to fit at a time."""
        return max(min(_PIECE // length, max(self._batch_size, 256)), 1)

    def _answers(self, batch: Batch, rows: Rows) -> Answers:
        question = self.question
        answers = Answers.empty(batch.n.size, question.rates.size)
        exact = rows if batch.censoring is None else rows[~batch.censoring.needed[rows]]
        for group in _groups(batch.n, exact, self._batch_size):
            answers.put(group, ENGINES[question.method](batch.take(group), question))
        for row in rows[~answers.sure[rows], None]:
            answers.put(row, single.fit(batch.take(row), question))
        if batch.threshold is not None:
            levels, short = answers.levels, question.rates[:, None] > batch.blocks * (1 + 1e-12)
            levels[:, short] = np.nan
            if question.interval != "wald":
                short |= levels[1] < batch.threshold
            answers.doubts[short.any(axis=0)] |= Doubt.THRESHOLD
        answers.doubts[extrapolated(question.periods.max(), batch.years)] |= Doubt.EXTRAPOLATION
        return answers

    def piece(self, values: Any, threshold: Array) -> Array:
        """For series along the first axis."""
        if isinstance(self.samples, Either):
            return self._by_kind(self.samples, values, threshold)
        codes = Codes(len(values))
        with np.errstate(all="ignore"):
            batch, status, doubts = (
                self.samples(values, threshold, codes),
                codes.status,
                codes.doubts,
            )
            answers = self._answers(batch, np.flatnonzero(status == Status.OK))
            # Extremes that come close to the valid range's end may have been cut off by it.
            room = self.valid - batch.highest
            doubts |= Doubt.OTHER * (
                (room > 0) & (room < 0.25 * (batch.highest - batch.values[:, 0]))
            )
        doubts = np.where(answers.sure, doubts | answers.doubts, 0)
        status[(status == Status.OK) & ~answers.sure] = Status.FAILED
        status[doubts > 0] = Status.DOUBTFUL
        parameters, levels = answers.parameters, answers.levels
        if self.question.sign < 0:
            parameters[0], levels = -parameters[0], -levels[[0, 2, 1, 3]]
        if batch.censoring is not None:
            levels = np.where(levels < batch.censoring.floor, batch.censoring.floor, levels)
        rate = np.where(answers.sure, batch.blocks, np.nan)
        rows = [*parameters, *answers.errors, batch.n, rate, status, doubts]
        return np.vstack([*rows, levels.reshape(-1, len(values))]).T

    def _by_kind(self, samples: Either, values: Array, threshold: Array) -> Array:
        assert samples.given.timeline is not None
        rows = kept(values, samples.given.timeline, samples.options)
        found, taken = np.empty((len(values), self.width)), samples.taken
        if rows.any():
            found[rows] = replace(self, samples=samples.given).piece(values[rows], threshold[rows])
        if not rows.all():
            summary = summarised(values[~rows], taken.blocks, taken.limits.sign)
            found[~rows] = replace(self, samples=taken).piece(summary, threshold[~rows])
        return found

    def __call__(self, values: Array, threshold: Array) -> Array:
        """For series along any leading axes, over which `threshold` broadcasts."""
        shape = values.shape[:-2]
        values = values.reshape(-1, *values.shape[len(shape) :])
        threshold, step = (
            np.broadcast_to(threshold, shape).ravel(),
            self.piece_size(values[0].size),
        )
        found = np.empty((len(values), self.width))
        for at in (slice(i, i + step) for i in range(0, len(values), step)):
            found[at] = self.piece(values[at], threshold[at])
        return found.reshape(*shape, self.width)
