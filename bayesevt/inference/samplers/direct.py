"""The direct sampler: independence Metropolis-Hastings in the coordinates without a wall.

The variables are the logit of xi within the prior's range (unless xi is fixed) and log d. Under a
prior p(xi)/sigma, exp(-a) given those two is a gamma variable, and is drawn as one. A tilted prior
adds a third variable, b: how far `a`, or minus the log of a GPD's rate, lies from its best value.
A narrow prior for mu or sigma has the variables of `bayes.narrow` instead.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, warn
from bayesevt.inference.samplers import independence, narrow
from bayesevt.inference.samplers.diagnostics import NO_SUPPORT
from bayesevt.inference.samplers.narrow import Ends, Narrow
from bayesevt.inference.samplers.proposal import Map
from bayesevt.inference.samplers.ridge import Ridge
from bayesevt.model.priors.prior import Custom, Prior, Setting
from bayesevt.model.transforms.stationary import Anchors, WallFree, between
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array, Real, expand

#: Below this many effective draws a draw, the user is warned.
_POOR = 0.25


@dataclass(frozen=True)
class Target:
    """The posterior of one sample under one prior, in the sampler's variables."""

    data: Observations
    prior: Prior

    @cached_property
    def setting(self) -> Setting:
        return Setting(self.data.kind, self.data.sign, self.data.threshold)

    @cached_property
    def has_b(self) -> bool:
        kind = self.data.kind
        return self.prior.covers_rate if kind == "GPD" else self.prior.tilted(kind)

    def start(self) -> Map:
        n = self.data.frame.n
        centre, scales = [np.log(np.log(n) + 1)], [0.3]
        lower, upper = self.prior.xi_range
        if lower < upper:
            share = min(max((0.1 - lower) / (upper - lower), 0.1), 0.9)
            centre, scales = [np.log(share / (1 - share)), *centre], [0.5, *scales]
        if self.has_b:
            centre, scales = [*centre, 0.0], [*scales, 2 / np.sqrt(n)]
        return Map.around(centre, scales)

    def _unpack(self, x: Array) -> tuple[Array, Array, Real]:
        """xi, d, and the log of xi's slope in its logit."""
        if self.prior.fixed_xi is not None:
            return np.full(x.shape[1], self.prior.fixed_xi), np.exp(x[0]), 0.0
        xi, slope = between(*self.prior.xi_range, x[0], NUMPY)
        return xi, np.exp(x[1]), slope

    def _profile(self, t: Array, d: Array) -> tuple[Array, Array]:
        height, a = self.data.frame.loglik(t, d)
        if self.data.k_gaps is not None:  # clustered exceedances say less than their number
            height *= self.data.k_gaps.weight
        return height, a

    @np.errstate(all="ignore")
    def through(self, transform: Narrow, free: Array) -> Array:
        """The log density in the free variables of a `Narrow`, and mu, sigma and xi."""
        frame, prior, x = self.data.frame, self.prior, np.zeros((3, free.shape[1]))
        x[list(transform.free)] = free
        (mu, log_sigma, xi), density = transform.backward([*x], Ends(frame.lo, frame.hi), NUMPY)
        sigma = prior.fixed.get("sigma", np.exp(log_sigma)) + 0 * mu
        a, log_d = WallFree().forward(mu, sigma, xi, Anchors(frame.lo, frame.hi), NUMPY)
        inside = np.isfinite(log_d)
        d = np.exp(np.where(inside, log_d, 0.0))
        height, best = self._profile(np.where(inside, xi * d, 0.0), d)
        density += height - frame.shortfall(a - best)
        density += prior.log_tilt(mu, sigma, xi, self.setting, NUMPY)
        if prior.fixed_xi is None:
            density += prior.log_xi(xi, self.setting, NUMPY)
        return np.array([np.where(inside & np.isfinite(density), density, -np.inf), mu, sigma, xi])

    def __call__(self, x: Array) -> Array:
        """The log density, the best `a`, d and xi."""
        frame = self.data.frame
        with np.errstate(all="ignore"):
            xi, d, slope = self._unpack(x)
            t = xi * d
            density, a = self._profile(t, d)
            density += frame.log_jacobian(t, d)
            if self.prior.fixed_xi is None:
                density += self.prior.log_xi(xi, self.setting, NUMPY) + slope
            if self.prior.tilted(self.data.kind):
                density += self._log_tilt(xi, d, a, x[-1])
        return np.array([np.where(np.isfinite(density), density, -np.inf), a, d, xi])

    def _log_tilt(self, xi: Array, d: Array, a: Array, b: Array) -> Array:
        """The prior's tilt, with the likelihood of b where that is a variable."""
        frame, count = self.data.frame, self.data.count
        if not self.has_b:
            return self.prior.log_tilt(*frame.parameters(a, d, xi), xi, self.setting, NUMPY)
        if self.data.kind != "GPD" or count is None:
            tilt = self.prior.log_tilt(*frame.parameters(a + b, d, xi), xi, self.setting, NUMPY)
            return tilt - frame.shortfall(b)
        # The tilt is for the annual parameters. Their Jacobian in (log rate, log sigma_u), over
        # their sigma, is sigma_u.
        annual = frame.parameters(b - np.log(count.rate), d, xi)
        tilt = self.prior.log_tilt(*annual, xi, self.setting, NUMPY)
        return tilt - np.log(expand(d, xi)) - count.shortfall(b)

    def parameters(self, run: independence.Run, rng: np.random.Generator) -> Array:
        """Rows of mu (or a GPD's rate), sigma and xi, with minima negated."""
        frame, count = self.data.frame, self.data.count
        (_, a, d, xi), b = run.values, run.x[-1]
        if self.data.kind == "GPD" and count is not None:
            rate = count.rate * np.exp(-b) if self.has_b else count.draw_rate(rng, xi.size)
            return np.array([rate, frame.span / expand(d, xi), xi])
        if not self.has_b:
            b = -np.log(rng.standard_gamma(frame.n, xi.size) / frame.n)
        return np.array([*frame.parameters(a + b, d, xi), xi])


def narrow_transform(data: Observations, prior: Prior) -> Narrow | None:
    """The transform for a prior that is narrow beside what these data say, or else None."""
    if not narrow.applies(prior):
        return None
    assert isinstance(prior, Custom)
    first, sigma, xi = pilot(data, Custom(xi=prior.xi))
    mu = np.full(xi.size, data.lo) if data.kind == "GPD" else first
    theta, ends = np.array([mu, np.log(sigma), xi]), Ends(data.lo, data.hi)
    centre = np.median(theta, axis=1)
    theta = (
        np.clip(theta.T, *np.quantile(theta, [0.01, 0.99], axis=1)) - centre
    )  # few data, far tails
    return Narrow.of(prior, Target(data, prior).setting, centre, np.cov(theta.T), ends)


def _run_narrow(
    target: Target, transform: Narrow, chains: int, draws: int, rng: np.random.Generator
) -> tuple[Array, float]:
    density = partial(target.through, transform)
    centre, scale = narrow.about_modes(lambda x: density(x)[0], transform.starts)
    run = independence.sample_standard(
        lambda v: density(centre[:, None] + scale @ v), centre.size, draws, chains, rng
    )
    if run is None:
        raise EVTError(NO_SUPPORT)
    if target.data.kind == "GPD" and target.data.count is not None:
        run.values[1] = target.data.count.draw_rate(rng, chains * draws)
    return run.values[1:], run.efficiency


def _run(
    data: Observations, prior: Prior, chains: int, draws: int, rng: np.random.Generator
) -> tuple[Array, float]:
    target, run = Target(data, prior), None
    if transform := narrow_transform(data, prior):
        return _run_narrow(target, transform, chains, draws, rng)
    if prior.fixed_xi is None and not prior.tilted(data.kind) and data.k_gaps is None:
        run = Ridge(data.frame, prior, target.setting).sample(draws, chains, rng)
    run = run or independence.sample(target, target.start(), draws, chains, rng)
    if run is None:
        raise EVTError(NO_SUPPORT)
    return target.parameters(run, rng), run.efficiency


def pilot(data: Observations, prior: Prior) -> Array:
    """Rough draws of `Target.parameters`, the same each time."""
    return _run(data, prior, 1, 500, np.random.default_rng(0))[0]


def sample(
    data: Observations,
    prior: Prior,
    shape: tuple[int, int],
    rng: np.random.Generator,
    notes: list[str],
) -> tuple[dict[str, Array], float]:
    """Chains by draws, as the user sees them, and the effective draws that they are worth."""
    values, efficiency = _run(data, prior, *shape, rng)
    size = shape[0] * shape[1]
    if efficiency < _POOR:
        warn(
            notes,
            f"The direct sampler was inefficient: about {efficiency * size:.0f} effective draws of "
            f"{size}, so do not trust the results. This happens where a belief about a level is "
            "very narrow, or the prior is far from the data. Widen it, or use sampler='nuts'.",
        )
    return data.named(*values.reshape(3, *shape)), efficiency * size
