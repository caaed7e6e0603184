"""Maximum likelihood, with Wald's interval or the profile interval of each level.

The variables y are t, log d and b, shifted and scaled so that near the summit the log likelihood
is -|y|^2/2. An end of a profile interval is the point of the confidence region's surface at which
the level is most extreme.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesevt.data.batch import Batch
from bayesevt.data.timeline import Rows
from bayesevt.errors import Doubt
from bayesevt.inference.batch import modes
from bayesevt.inference.batch.batch import Answers, Question
from bayesevt.inference.batch.frames import Frames, level
from bayesevt.inference.batch.numerics import ascent
from bayesevt.inference.estimators import crowding
from bayesevt.numerics.differences import differences, stencil
from bayesevt.numerics.special import Array, normal_bound

_STEP = 1e-3
#: For each point of `stencil(3)`, the point of `stencil(2)` that has its t and d.
_SHARED = (stencil(3)[:2, :, None] == stencil(2)[:, None]).all(axis=0).argmax(axis=1)
#: Points that are tried on the boundary xi = -1, and a cloud of them near it.
_ON_BOUNDARY = 17
_NEAR_T, _NEAR_XI = np.reshape(
    np.meshgrid(-np.geomspace(0.3, 16, 32), [-0.98, -0.94, -0.88, -0.8, -0.7, -0.55]), (2, -1, 1)
)


@dataclass(frozen=True, eq=False)
class _Surface:
    """The log likelihoods around their summits, in the variables y."""

    frames: Frames
    x: Array
    height: Array
    spread: Array

    def take(self, rows: Rows) -> Self:
        parts = (part[..., rows] for part in (self.x, self.height, self.spread))
        return type(self)(self.frames.take(rows), *parts)

    def place(self, y: Array) -> tuple[Array, Array]:
        """t and d."""
        t = self.x[0] + self.spread[0, 0] * y[0]
        return t, np.exp(self.x[1] + self.spread[1, 0] * y[0] + self.spread[1, 1] * y[1])

    def around(self, y: Array) -> tuple[Array, Array, Array, Array, Array]:
        """On a stencil: the log likelihood less its maximum, then t, d, a and b."""
        t, d = self.place(y[:2, None] + _STEP * stencil(2)[..., None])
        height, a = self.frames.profile(t, d)
        b = self.frames.b_error * (y[2] + _STEP * stencil(3)[2, :, None])
        lost = (height - self.height)[_SHARED] - self.frames.shortfall(b)
        return lost, t[_SHARED], d[_SHARED], a[_SHARED], b


def _dot(first: Array, second: Array) -> Array:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def _length(vector: Array) -> Array:
    return np.sqrt(_dot(vector, vector))


def _tangents(normal: Array) -> Array:
    """Two unit vectors as columns, at right angles to this one and to each other."""
    mirror = normal.copy()
    mirror[2] += np.copysign(1.0, normal[2])
    return np.eye(3)[:, :2, None] - mirror[:, None] * mirror[:2] / np.abs(mirror[2])


def _end(surface: _Surface, h: Array, side: int, y: Array, unit: Array, drop: float) -> Array:
    """Rows of the level and its t, by Newton's method for Lagrange's conditions, from `y`."""
    found, rows = np.full((2, h.size), np.nan), np.arange(h.size)
    for _ in range(40):
        lost, t, d, a, b = surface.take(rows).around(y)
        tamed = side * np.arcsinh(level(t, d, h[rows] - a - b) / unit[rows])
        (inward, bend), (gain, gain_bend) = (differences(v, 3, _STEP) for v in (lost, tamed))
        steepness = _length(inward)
        normal, price = inward / steepness, steepness / _length(gain)
        bend, tangents = -(bend + price * gain_bend), _tangents(normal)
        across = np.clip(-(lost[0] + drop) / steepness, -1, 1) * normal
        pull = _dot(tangents, (price * gain - _dot(bend, across[:, None]))[:, None])
        bent = _dot(bend[:, :, None], tangents[:, None])
        along, lowest = ascent(pull, _dot(tangents[:, :, None], bent[:, None]), 0.05)
        step = across + tangents[:, 0] * along[0] + tangents[:, 1] * along[1]
        size = _length(step)
        done = size < 1e-3
        value = side * unit[rows] * np.sinh(tamed[0] + _dot(gain, step))
        good = done & (lowest >= 0.05) & (_dot(inward, gain) < 0) & (t[0] > -d[0])
        found[:, rows[good]] = value[good], t[0, good]
        going = ~done & np.isfinite(size)
        if not going.any():
            break
        rows, y = rows[going], (y + step / np.maximum(size, 1))[:, going]
    return found


def _spent(frames: Frames, spare: Array, side: int) -> Array:
    """The b that costs `spare` and moves the levels to this side; NaN if there is none to spare."""
    b = -side * frames.b_error * np.sqrt(2 * spare)
    b, step = 0 * b, 4 * (b - side * spare / frames.n)
    for _ in range(32):
        step = step / 2
        b = np.where(frames.shortfall(b + step) <= spare, b + step, b)
    return b


def _with_boundary(frames: Frames, floor: Array, heights: Array, ends: Array) -> Array:
    """The ends of regions that reach xi = -1, which has extremes of its own.

    One with the endpoint on the largest value is exact. Where a point with the endpoint further
    off, or with xi a little higher, rivals the end, that is NaN.
    """
    spare = modes.boundary_height(frames) - floor
    gaps = np.linspace(0, 1, _ON_BOUNDARY)[:, None] * np.expm1(spare / frames.n)
    on = np.minimum(np.log1p(1 / gaps), 40.0)
    t = np.vstack([-on, np.tile(_NEAR_T, spare.size)])
    d = np.vstack([on, np.tile(_NEAR_T / _NEAR_XI, spare.size)])
    height, a = frames.profile(t, d)
    found = np.empty_like(ends)
    for i, side in enumerate((-1, 1)):
        b = _spent(frames, height - floor, side)
        for period, h in enumerate(heights):
            levels = side * level(t, d, h - a - b)
            best = np.maximum(side * ends[i, period], levels[0])
            levels[:_ON_BOUNDARY] += 0.1 * (levels[:_ON_BOUNDARY] - levels[0])
            found[i, period] = np.where((levels > best).any(axis=0), np.nan, side * best)
    return found


def _profile_ends(
    surface: _Surface, ceiling: Array, heights: Array, slopes: Array, z: float
) -> Array:
    """The lower and the upper ends, by period; NaN where there is any doubt of one."""
    frames, drop = surface.frames, z * z / 2
    ends = np.empty((2, *heights.shape))
    unit = level(surface.x[0], np.exp(surface.x[1]), np.ones(1))
    for period, (h, slope) in enumerate(zip(heights, slopes.swapaxes(0, 1), strict=True)):
        for end, side in zip(ends[:, period], (-1, 1), strict=True):
            value, t = _end(surface, h, side, side * z * slope / _length(slope), unit, drop)
            end[:] = np.where(t < ceiling, value, np.nan)
    floor = surface.height - drop
    if (near := np.flatnonzero(modes.boundary_height(frames) > floor)).size:
        some = frames.take(near), floor[near], heights[:, near], ends[..., near]
        ends[..., near] = _with_boundary(*some)
    return ends


def fit(batch: Batch, question: Question) -> Answers:
    frames, z = Frames.of(batch), normal_bound(question.prob)
    profiled = question.interval == "profile"
    tops = modes.find(frames, z * z / 2 if profiled else 0.0)
    answers = Answers.empty(batch.n.size, question.rates.size)
    rows = np.flatnonzero(tops.sure & (frames.others > 0))
    if not rows.size:
        return answers
    surface = _Surface(frames, tops.x, tops.height, tops.spread).take(rows)
    heights = batch.heights(question.rates)[:, rows]
    _, t, d, a, b = surface.around(np.zeros((3, rows.size)))
    parameters = surface.frames.parameters(t, d, a, b).swapaxes(0, 1)
    levels = level(t[:, None], d[:, None], heights - (a + b)[:, None])
    slopes = differences(levels, 3, _STEP)[0]
    irregular = parameters[0, 2] < -0.5
    withheld = np.where(irregular, np.nan, 1.0)
    errors = withheld * _length(differences(parameters, 3, _STEP)[0])
    if profiled:
        ends = _profile_ends(surface, tops.ceiling[rows], heights, slopes, z)
        sure = ((ends[0] < levels[0]) & (levels[0] < ends[1])).all(axis=0)
    else:
        ends = levels[0] + np.array([-z, z])[:, None, None] * withheld * _length(slopes)
        sure = np.ones(rows.size, bool)
    table = np.array([levels[0], *ends, np.nan * levels[0]])
    parameters, errors, table = surface.frames.in_units(parameters[0], errors, table)
    answers.put(rows, Answers(parameters, errors, table, irregular * Doubt.SHAPE, sure))
    answers.doubts[:] |= crowding.doubts(batch, *answers.parameters)
    return answers
