"""Weighted draws from each posterior, by importance sampling on a randomly shifted lattice.

The variables are the direct sampler's: x, the logit of xi within the prior's range, and log d. At
a few knots along x, Newton's method finds the mode and the spread of log d, and with them
Laplace's approximation of the density of x, whose moments place the next round's knots. The
proposal is Student's t with 2 degrees of freedom in x, and again in log d about the line of modes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayesevt.inference.batch.profile import BatchProfile
from bayesevt.inference.samplers.direct import usual_logit, xi_of_logit
from bayesevt.inference.samplers.proposal import student
from bayesevt.model.priors.prior import Prior, Setting
from bayesevt.numerics.special import Array, Rows, total

#: In standard deviations of x.
_KNOTS = np.array([-16, -7, -4, -2.7, -1.7, -0.8, 0, 0.8, 1.7, 2.7, 4, 7, 16])
_WIDTHS = np.gradient(_KNOTS)[:, None]
#: The golden ratio, and a square root whose multiples fill the cube evenly beside it.
_TURNS = (np.sqrt(5) - 1) / 2, np.sqrt(76) - 8
_TABLE = 64


class Lattice(NamedTuple):
    """The standard points, which all series share. `x` rises."""

    x: Array
    log_d: Array
    log_density: Array
    #: Uniform, for b.
    spare: Array


@lru_cache(maxsize=4)
def lattice(seed: int, size: int) -> Lattice:
    turns = np.array([1 / size, *_TURNS])[:, None]
    shifts = np.random.default_rng(seed).random((3, 1)) * [[1 / size], [1], [1]]
    cube = np.clip((turns * np.arange(size) + shifts) % 1, 1e-12, 1 - 1e-12)
    (x, log_d), log_density = student(cube[:2])
    return Lattice(x, 0.85 * log_d, log_density, cube[2])


def _tabulated(profile: BatchProfile, t: Array, centre: Array, width: Array) -> Array:
    """Over a threshold, the sum of G at many t, by cubics through a table densest at `centre`."""
    place = np.arcsinh((t - centre) / width)
    first = place.min(axis=0)
    spacing = np.maximum(place.max(axis=0) - first, 1e-6) / (_TABLE - 3)
    nodes = centre + width * np.sinh(first + spacing * (np.arange(_TABLE)[:, None] - 1))
    table = profile.sums(np.minimum(nodes, 700), nodes)[0].ravel()
    place = np.nan_to_num((place - first) / spacing)
    below = np.minimum(place.astype(np.intp), _TABLE - 4)
    s, at = place - below, below * centre.size + np.arange(centre.size)
    a, b, c, d = (table.take(at + k * centre.size) for k in range(4))
    curvature = (2 - s) * (a - 2 * b + c) + (1 + s) * (b - 2 * c + d)
    return b + s * (c - b + (s - 1) / 6 * curvature)


@dataclass(frozen=True, eq=False)
class BatchDensity:
    """The posteriors under a prior that is flat in mu and log sigma, with `a` integrated out."""

    profile: BatchProfile
    prior: Prior
    setting: Setting

    def shape(self, x: Array) -> tuple[Array, Array]:
        """xi, and the log of the prior's density of x. Where xi is fixed, x is an idle normal."""
        if self.prior.fixed_xi is not None:
            return np.full(x.shape, self.prior.fixed_xi), -x * x / 2
        return xi_of_logit(x, self.prior, self.setting)

    def __call__(self, t: Array, d: Array, total: Array | None = None) -> tuple[Array, Array]:
        """The log density but for the prior's part, and the best `a`. `total` is the sum of G."""
        profile = self.profile
        sums = profile.sums(t, d) if total is None else (total, profile.end_weight)
        loglik, a = profile.of_sums(t, d, *sums)
        return loglik + profile.log_jacobian(t, d), a

    def take(self, rows: Rows) -> "BatchDensity":
        return BatchDensity(self.profile.take(rows), self.prior, self.setting)


def _along(knots: Array, z: Array) -> Array:
    """Interpolate values at the knots, and hold them level beyond the last."""
    place = np.interp(z, _KNOTS, np.arange(_KNOTS.size))
    below = np.minimum(np.nan_to_num(place).astype(np.intp), _KNOTS.size - 2)
    if z.shape[1] == 1:
        left, right = knots[below[:, 0]], knots[below[:, 0] + 1]
    else:
        left, right = (np.take_along_axis(knots, below + k, axis=0) for k in (0, 1))
    return left + (place - below) * (right - left)


def _towards_modes(
    density: BatchDensity, xi: Array, mode: Array, spread: Array
) -> tuple[Array, ...]:
    """One step at each knot: the new modes and spreads, and the log of the mass at each."""
    d = np.exp(mode + spread * np.array([-0.7, 0, 0.7])[:, None, None])
    t = np.minimum(xi * d, 700).reshape(-1, xi.shape[1])
    left, middle, right = density(t, d.reshape(t.shape))[0].reshape(d.shape)
    slope = (right - left) / (1.4 * spread)
    curvature = np.maximum((2 * middle - left - right) / (0.7 * spread) ** 2, 1.0)
    step = np.clip(slope / curvature, -0.6, 0.6)
    mass = middle + step * (slope - curvature * step / 2) - np.log(curvature) / 2
    return np.clip(mode + step, -3, 5), 1 / np.sqrt(curvature), mass


def _fitted(density: BatchDensity) -> tuple[Array, Array, Array, Array]:
    """The mean and the standard deviation of x, and the modes and spreads of log d at its knots."""
    n = density.profile.n
    centre, scale = np.full(n.size, usual_logit(density.prior)), np.full(n.size, 0.5)
    modes = np.tile(
        np.log(np.log(n) + (0.6 if density.profile.has_threshold else 2)), (_KNOTS.size, 1)
    )
    spreads, rows = np.tile(1 / np.sqrt(n), (_KNOTS.size, 1)), np.arange(n.size)
    for turn in range(30):
        before, unit = modes[:, rows], scale[rows]
        xi, log_prior = density.shape(centre[rows] + unit * _KNOTS[:, None])
        mode, spread, mass = _towards_modes(density.take(rows), xi, before, spreads[:, rows])
        mass = np.fmax(mass + log_prior, -1e300)
        mass = _WIDTHS * np.exp(mass - mass.max(axis=0))
        mass /= total(mass)
        lag = total(mass * np.abs(mode - before) / spread)
        shift = total(mass * _KNOTS[:, None])
        factor = np.sqrt(total(mass * (_KNOTS[:, None] - shift) ** 2))
        factor = np.clip(np.maximum(factor, np.abs(shift) / 4), 0.4, 2)
        if not turn:  # the first guesses of the modes say little of the mass
            shift, factor = 0 * shift, np.ones(rows.size)
        centre[rows], scale[rows] = centre[rows] + unit * shift, unit * factor
        moved = shift + factor * _KNOTS[:, None]
        modes[:, rows], spreads[:, rows] = _along(mode, moved), _along(spread, moved)
        settled = (np.abs(shift) < 0.4) & (np.abs(np.log(factor)) < 0.25) & (lag < 0.5)
        rows = rows[~(settled & (turn > 1))]
        if not rows.size:
            break
    centre[rows] = np.nan
    return centre, scale, modes, spreads


def draw(density: BatchDensity, points: Lattice) -> tuple[Array, Array, Array, Array]:
    """t, d, the best `a` and the log of the weight, a row a draw."""
    centre, scale, modes, spreads = _fitted(density)
    x = points.x[:, None]
    xi, log_prior = density.shape(centre + scale * x)
    spread = _along(spreads, x)
    d = np.exp(np.clip(_along(modes, x) + spread * points.log_d[:, None], -30, 30))
    t, table = xi * d, None
    if density.profile.has_threshold:
        middle = _KNOTS.size // 2
        xi_hat, d_hat = density.shape(centre)[0], np.exp(modes[middle])
        width = np.minimum(3 * d_hat * (1 + np.abs(xi_hat)) / np.sqrt(density.profile.n), 2)
        table = _tabulated(density.profile, np.clip(t, -600, 600), xi_hat * d_hat, width)
    values, a = density(t, d, table)
    log_weights = values + log_prior + np.log(spread) - points.log_density[:, None]
    return t, d, a, np.where(np.isfinite(log_weights) & (np.abs(t) < 600), log_weights, -np.inf)
