"""The gradient and the Hessian of `Likelihood.loglik` in the coefficients."""

import numpy as np

from bayesevt.families.base import in_parameters
from bayesevt.model.likelihood import Beta, Likelihood
from bayesevt.numerics.special import Array, Real


def _at(terms: Likelihood, y: Array, *parameters: Array) -> tuple[Array, Array, Array]:
    """z, and the partials of the log intensity and of L. Beyond an endpoint they are 0."""
    mu, sigma, xi = parameters
    z = (y - mu) / sigma
    inside = xi * z > -1
    (h, by_z, by_xi, zz, z_xi, xi_xi), log_intensity = terms.family.partials(z * inside, xi)
    rate = np.exp(-np.where(inside, np.maximum(h, -300), 300 * np.sign(z)))
    factors = [-by_z, -by_xi, by_z * by_z - zz, by_z * by_xi - z_xi, by_xi * by_xi - xi_xi]
    return z, log_intensity * inside, np.vstack([rate, np.array(factors) * (rate * inside)])


def _of_chance(terms: Likelihood, x: Array) -> tuple[Array, Real]:
    """P'/P and P''/P', for a censored value with the chance P and the expected count x."""
    if not terms.has_ranks:
        return (1 / np.expm1(x), -1.0) if terms.kind == "blocks" else (1 / x, 0.0)
    from scipy.special import hyp1f1

    r, x = terms.ranks, np.minimum(x, 700.0)  # P is x^r exp(-x) M(1, r + 1, x) / r!
    return np.where(r > 0, r / hyp1f1(1, r + 1, x), 1) / x, (r > 0) * ((r - 1) / x - 1)


def _by_node(terms: Likelihood, beta: Beta) -> tuple[Array, Array]:
    """Each node's gradient and Hessian in its own mu, log sigma and xi."""
    mu, log_sigma, xi = terms.parameters(beta)
    sigma = np.exp(log_sigma)
    z, log_intensity, rate = _at(terms, terms.y, mu, sigma, xi)
    weights = 0.0 if terms.kind == "GPD" else terms.weights
    gradient, hessian = in_parameters(z, terms.points * log_intensity - weights * rate)
    gradient[1] -= terms.points
    if terms.has_censored:
        here, above = [rate[0], *in_parameters(z, rate)], [0.0] * 3
        if terms.closed.any():
            z, _, rate = _at(terms, terms.top, mu, sigma, xi)
            above = [terms.closed * part for part in (rate[0], *in_parameters(z, rate))]
        gap = [terms.exposure * (low - high) for low, high in zip(here, above, strict=True)]
        gap[0] = np.where(terms.censored > 0, gap[0], 1.0)
        blocks, (slope, turn) = terms.kind == "blocks", _of_chance(terms, gap[0])
        scaled = slope * gap[1]
        gradient += terms.censored * (scaled - blocks * terms.exposure * above[1])
        bend = slope * gap[2] + scaled[:, None] * (turn * gap[1] - scaled)[None]
        hessian += terms.censored * (bend - blocks * terms.exposure * above[2])
    units = np.array([1 / sigma, np.ones(z.size), np.ones(z.size)])
    return gradient * units, hessian * (units[:, None] * units)


@np.errstate(all="ignore")
def derivatives(terms: Likelihood, vector: Array) -> tuple[Array, Array]:
    beta = Beta.of(vector)
    of_nodes, bends = _by_node(terms, beta)
    gradient, hessian = np.zeros(vector.size), np.zeros((vector.size,) * 2)
    for i, (places, x) in enumerate(terms.columns):
        gradient[places] = of_nodes[i] @ x
        for j, (others, z) in enumerate(terms.columns):
            hessian[places[:, None], others] = (x.T * bends[i, j]) @ z
    if (own := np.flatnonzero(terms.owner[3])).size:
        x, shares = terms.basis[:, own], terms.weights * np.exp(terms.shift(3, beta.slopes))
        shares /= shares.sum()
        centred = x - shares @ x
        gradient[3 + own] = terms.events @ centred
        hessian[np.ix_(3 + own, 3 + own)] = -terms.events.sum() * (centred.T * shares) @ centred
    return gradient, hessian
