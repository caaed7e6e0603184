"""Draws from a proper prior."""

from typing import Any

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.model.model import Model
from bayesevt.model.priors.expert import Expert
from bayesevt.model.priors.prior import XI_SD, Custom, Prior
from bayesevt.numerics.special import Array, expand


def quantile_within(law: Any, shares: Array, *limits: float) -> Array:
    """Quantiles of a SciPy distribution that is cut at the limits."""
    lower, upper = law.cdf(np.array(limits or (-np.inf, np.inf)))
    return (getattr(law, "ppf", None) or law.icdf)(lower + (upper - lower) * shares)


def _from_law(law: Any, rng: np.random.Generator, size: int, *limits: float) -> Array:
    if isinstance(law, float):
        return np.full(size, law)
    return quantile_within(law, rng.random(size), *limits)


def _shapes(prior: Prior, rng: np.random.Generator, size: int) -> Array:
    from scipy import stats

    if prior.fixed_xi is not None:
        return np.full(size, prior.fixed_xi)
    own = prior.xi if isinstance(prior, Custom) else None
    return _from_law(stats.norm(0, XI_SD) if own is None else own, rng, size, *prior.xi_range)


def _from_beliefs(data: Observations, prior: Expert, rng: np.random.Generator, size: int) -> Array:
    h = prior.reduced_levels
    level = data.sign * _from_law(prior.laws[0], rng, size)
    steps = [_from_law(law, rng, size, 0, np.inf) for law in prior.laws[1:]]
    if len(steps) == 1:
        xi = _shapes(prior, rng, size)
    else:  # the ratio of the two steps rises with xi
        grid = np.linspace(*prior.xi_range, 4001)
        first, second = np.diff(expand(h[:, None], grid), axis=0)
        xi = np.interp(np.log(steps[1] / steps[0]), np.log(second / first), grid, np.nan, np.nan)
    sigma = steps[0] / (expand(h[1], xi) - expand(h[0], xi))
    mu = level - sigma * expand(h[0], xi)
    if data.kind == "GPD" and data.threshold is not None:
        rate = GenExtreme(mu, sigma, xi).rate(data.threshold)
        mu, sigma = np.where(rate > 0, rate, np.nan), sigma + xi * (data.threshold - mu)
    return np.array([mu, sigma, xi])


def draw_theta(data: Observations, prior: Prior, rng: np.random.Generator, size: int) -> Array:
    """Rows of mu (or a GPD's rate), sigma and xi, with minima negated.

    A Poisson rate has an improper prior, and is held at its estimate.
    """
    count = data.count if data.kind == "GPD" else None
    if isinstance(prior, Custom) and prior.sigma is not None and (count or prior.mu is not None):
        if count is None:
            first = data.sign * _from_law(prior.mu, rng, size)
        elif count.poisson:
            first = np.full(size, count.rate)
        else:
            first = rng.beta(0.5, 0.5, size) * count.values / count.exposure
        sigma = _from_law(prior.sigma, rng, size, 0, np.inf)
        return np.array([first, sigma, _shapes(prior, rng, size)])
    if isinstance(prior, Expert) and len(prior.laws) > 1:
        theta = _from_beliefs(data, prior, rng, 20 * size + 1000)
        theta = theta[:, np.isfinite(theta).all(axis=0)]
        if theta.shape[1] < size:
            raise EVTError("The beliefs put almost no weight on -1 < xi < 3 and this threshold.")
        return theta[:, :size]
    raise EVTError(
        f"The {prior.name} prior is improper, as it is flat in mu or log sigma, so nothing can be "
        "drawn from it. Give both in priors.custom, or two beliefs or more in priors.expert."
    )


def draw_prior(
    model: Model, prior: Prior, rng: np.random.Generator, size: int
) -> tuple[Array, dict[str, Array]]:
    """Rows of coefficients, and a GPD's "rate" for each."""
    if model.varies:
        raise EVTError("Prior predictive draws are for a model without covariates.")
    prior.check(model)
    first, sigma, xi = draw_theta(model.data, prior, rng, size)
    if model.data.kind == "GPD":
        return np.column_stack([0 * sigma, np.log(sigma), xi]), {"rate": first}
    return np.column_stack([first, np.log(sigma), xi]), {}
