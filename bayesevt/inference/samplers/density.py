"""The posterior with covariates, historical floods or imprecise values, and its samplers."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.inference.cubature import Shortcut
from bayesevt.inference.objective import Objective
from bayesevt.inference.samplers import diagnostics, independence, narrow
from bayesevt.inference.samplers.chains import Chains
from bayesevt.inference.samplers.narrow import Ends, Narrow
from bayesevt.inference.samplers.propriety import made_proper, note_limits
from bayesevt.model.likelihood import Beta, Likelihood
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior, Setting
from bayesevt.model.priors.slopes import slope_precision
from bayesevt.model.transforms import regression
from bayesevt.model.transforms.stationary import between
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array


@dataclass(frozen=True, eq=False)
class Density:
    """In v, which stands for centre + scale @ v in the chart, with xi as its logit.

    The numbers may be variables that stand for them in a graph.
    """

    likelihood: Likelihood
    prior: Prior
    setting: Setting
    precision: Any
    centre: Any
    scale: Any
    #: Under a narrow prior, what stands for the chart and the logit.
    narrow: Narrow | None = None

    @classmethod
    def of(cls, problem: Objective, terms: Likelihood, prior: Prior) -> Self:
        """Centred and scaled so that v is about standard normal."""
        data, (centre, scale) = problem.model.data, problem.unconstrained
        threshold = np.nan_to_num(problem.model.fitted.thresholds.mean())
        setting = Setting(data.kind, data.sign, threshold)
        density = cls(terms, prior, setting, slope_precision(terms), centre, scale)
        if narrow.applies(prior) and (found := density._narrowed(*problem.rough)):
            return found
        if prior.fixed_xi is None:
            (lower, upper), centre, scale = prior.xi_range, centre.copy(), scale.copy()
            share = np.clip((centre[2] - lower) / (upper - lower), 0.05, 0.95)
            centre[2] = np.log(share / (1 - share))
            slope = 1 / ((upper - lower) * share * (1 - share))
            scale[2] *= min(slope, 1.5 / np.linalg.norm(scale[2]))
        return replace(density, centre=centre, scale=scale)._matched()

    def _narrowed(self, mode: Array, root: Array) -> Self | None:
        """The same under a narrow prior, from the likelihood's mode and its covariance's root."""
        ends, sd = Ends.of(self.likelihood, mode[3:], NUMPY), np.linalg.norm(root, axis=1)
        covariance = root[:3] @ root[:3].T
        if (transform := Narrow.of(self.prior, self.setting, mode, covariance, ends)) is None:
            return None
        centre = np.append(np.zeros(3), mode[3:])
        scale = np.diag(np.append(np.ones(3), sd[3:]))[:, [*transform.free, *range(3, sd.size)]]
        density = replace(self, centre=centre, scale=scale, narrow=transform)
        starts = np.pad(transform.starts, [(0, sd.size - 3), (0, 0)])
        mean, spread = narrow.about_modes(lambda v: density.at(v.T), starts)
        density = replace(density, centre=centre + scale @ mean, scale=scale @ spread)
        return density._matched() if mean.size > 3 else density

    def _matched(self) -> Self:
        """Move to the mean and the covariance, by importance sampling with the top weights cut."""
        density, rng, size = self, np.random.default_rng(0), self.scale.shape[1]
        total, elite = 200 + 60 * size, 20 + 6 * size
        for round_ in range(40):
            v = 1.2 * rng.standard_normal((total, size))
            log_weights = density.at(v) + (v**2).sum(axis=1) / (2 * 1.2**2)
            ranked = np.sort(log_weights)
            if ranked[-elite] == -np.inf:
                break
            weights = np.exp(log_weights - ranked[-1])
            good = weights.sum() ** 2 / (weights @ weights) > 2 * elite
            weights = weights if good else np.exp(np.minimum(log_weights - ranked[-elite], 0))
            spread = np.linalg.cholesky(np.cov(v.T, aweights=weights).reshape(size, size))
            centre = density.centre + density.scale @ np.average(v, axis=0, weights=weights)
            density = replace(density, centre=centre, scale=density.scale @ spread)
            if (good and round_) or (round_ >= 3 and not self.prior.tilted(self.setting.kind)):
                break
        return density

    def coefficients(self, v: Any, xp: Any) -> tuple[Beta, Any]:
        """The coefficients, and the log Jacobian up to a constant."""
        x, of_xi = Beta.of(self.centre + xp.combine(self.scale, v)), 0.0
        if self.narrow is not None:
            ends = Ends.of(self.likelihood, x.slopes, xp)
            (mu, log_sigma, xi), log_jacobian = self.narrow.backward(x[:3], ends, xp)
            return Beta(mu, log_sigma, xi, x.slopes), log_jacobian
        if self.prior.fixed_xi is None:
            xi, of_xi = between(*self.prior.xi_range, x.xi, xp)
            x = x._replace(xi=xi)
        beta, of_sigma = regression.backward(self.likelihood, x, xp)
        return beta, of_xi + of_sigma

    def log_prior(self, beta: Beta, xp: Any) -> Any:
        prior, setting = self.prior, self.setting
        total = -(self.precision * beta.slopes * beta.slopes).sum(axis=-1) / 2
        if prior.fixed_xi is None:
            total = total + prior.log_xi(beta.xi, setting, xp)
        if prior.tilted(setting.kind):
            total = total + prior.log_tilt(beta.mu, xp.exp(beta.log_sigma), beta.xi, setting, xp)
        return total

    def __call__(self, v: Any, xp: Any) -> Any:
        beta, log_jacobian = self.coefficients(v, xp)
        return self.likelihood.unchecked(beta, xp) + self.log_prior(beta, xp) + log_jacobian

    def at(self, v: Array) -> Array:
        """The log density of rows."""
        values = self.likelihood.by_pieces(lambda rows: self(rows, NUMPY), v)
        return np.where(np.isfinite(values), values, -np.inf)

    def vectors(self, v: Array) -> Array:
        return self.likelihood.by_pieces(lambda v: self.coefficients(v, NUMPY)[0].vector(), v)


def prepared(model: Model, prior: Prior, notes: list[str]) -> Objective:
    """Check the prior against the model, and censor ties where the posterior needs it."""
    data = model.data
    if prior.fixed_xi is not None and "xi" in model.data.formulas:
        raise EVTError("xi has a formula, so the prior cannot fix it. Leave one of them out.")
    if data.kind == "GPD" and prior.covers_rate:
        raise EVTError(
            "This prior is for annual levels, which a GPD with covariates or a resolution has no "
            "parameters for. Use NHPPModel."
        )
    prior.check(model)
    for name in sorted(prior.fixed.keys() & data.formulas.keys()):
        notes.append(f"The prior fixes {name} at the mean covariates, and leaves its slopes free.")
    if data.count is None and model.may_collapse:
        data = made_proper(data, prior, notes)
    return Objective(model if data is model.data else replace(model, data=data), prior.fixed_xi)


def _direct(
    density: Density, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[Array, float]:
    size = density.scale.shape[1]
    run = independence.sample_standard(lambda v: density.at(v.T)[None], size, *shape[::-1], rng)
    if run is None:
        raise EVTError(diagnostics.NO_SUPPORT)
    return run.x.T, run.efficiency * run.x.shape[1]


def sample(
    model: Model,
    prior: Prior | None,
    sampler: str,
    shape: tuple[int, int],
    rng: np.random.Generator,
    tuning: dict[str, Any],
) -> Chains:
    """As `sampling.sample`. The draws are the `vector` of coefficients, and a GPD's `rate`."""
    checks.choice(sampler, "sampler= for this model", ["auto", "direct", "nuts"])
    if sampler == "direct" and (tuning or model.rows.basis.size):
        cause = f"{next(iter(tuning))}=" if tuning else "A formula"
        raise EVTError(f"{cause} needs sampler='nuts'.")
    by_nuts = bool(tuning or model.rows.basis.size or sampler == "nuts")
    tune, target_accept = diagnostics.nuts_options(**_wall_free(**tuning))
    notes, prior = list(model.data.notes), prior or Prior()
    problem = prepared(model, prior, notes)

    def run(terms: Likelihood) -> tuple[tuple[Array, dict[str, Array], float], Array]:
        """The draws, the statistics of NUTS, and the direct sampler's effective draws."""
        density, stats, effective = Density.of(problem, terms, prior), dict[str, Array](), np.nan
        if by_nuts:
            from bayesevt.inference.nuts import regression

            is_steep = density.narrow and "target_accept" not in tuning
            aim = narrow.TARGET_ACCEPT if is_steep else target_accept
            v, stats = regression.sample(density, shape, tune, aim, rng)
        else:
            v, effective = _direct(density, shape, rng)
        vectors = density.vectors(v.reshape(shape[0] * shape[1], v.shape[-1]))
        return (vectors.reshape(*shape, -1), stats, effective), vectors

    vectors, stats, effective = Shortcut(problem.likelihood, problem.trials).run(run)
    data, draws = problem.model.data, {}
    if by_nuts:
        moving = np.moveaxis(vectors, -1, 0)[problem.free]
        effective = diagnostics.diagnose(moving, stats, notes, "or simplify the formulas")
    if data.kind == "GPD" and data.count:
        draws["rate"] = data.count.draw_rate(rng, shape[0] * shape[1]).reshape(shape)
    note_limits(vectors[..., 2], prior, notes)
    if prior.tilted(data.kind):
        heights = problem.likelihood.loglik(np.vstack([problem.rough.centre, vectors[0, :20]]))
        diagnostics.note_gap(heights[0] - heights[1:].max(), notes)
    method = diagnostics.judged(
        shape, "NUTS (wall-free)" if by_nuts else "the direct sampler", effective, notes
    )
    return Chains(problem.model, prior, vectors, draws, method, tuple(notes), stats)


def _wall_free(parameterization: str | None = None, m: Any = None, **others: Any) -> dict[str, Any]:
    """Refuse any other parameterization, and hand on the other options."""
    if m is not None or parameterization not in (None, "wall-free"):
        raise EVTError("With covariates or imprecise data the parameterization is 'wall-free'.")
    return others


def to_pymc(model: Model, prior: Prior, parameterization: str | None, m: Any) -> Any:
    from bayesevt.inference.nuts import regression

    _wall_free(parameterization, m)
    problem = prepared(model, prior, [])
    return regression.build(Density.of(problem, problem.likelihood, prior), model.coefficients)
