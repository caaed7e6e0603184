"""The gradient and the Hessian of `Terms.loglik` in the coefficients."""

import numpy as np
from numpy.typing import NDArray

from bayesevt.core.likelihood import h_derivatives
from bayesevt.core.regression.terms import Beta, Terms
from bayesevt.core.special import Array


def _outer(first: Array) -> Array:
    return first[:, None] * first[None]


def _of_h(y: Array, mu: Array, sigma: Array, xi: Array) -> tuple[Array, Array, Array]:
    """h with its derivatives in (mu/sigma, log sigma, xi). Beyond an endpoint those are 0."""
    z = (y - mu) / sigma
    inside = xi * z > -1
    h, first, second = h_derivatives(np.where(inside, z, 0.0), xi)
    second[1, 1] += first[1]
    return np.where(inside, np.maximum(h, -300), 300 * np.sign(z)), first * inside, second * inside


def _of_intensity(h: Array, first: Array, second: Array) -> list[Array]:
    intensity = np.exp(-h)
    return [intensity, -intensity * first, intensity * (_outer(first) - second)]


def _by_node(terms: Terms, beta: Beta) -> tuple[Array, Array]:
    """Each node's gradient and Hessian in its own mu, log sigma and xi."""
    mu, log_sigma, xi = terms.parameters(beta)
    sigma = np.exp(log_sigma)
    h, first, second = _of_h(terms.y, mu, sigma, xi)
    gradient, hessian = (-terms.points * (1 + xi) * part for part in (first, second))
    gradient[1:] -= terms.points * np.array([np.ones(h.size), h])
    hessian[2] -= terms.points * first
    hessian[:, 2] -= terms.points * first
    here = _of_intensity(h, first, second)
    if terms.kind != "GPD":
        gradient -= terms.weights * here[1]
        hessian -= terms.weights * here[2]
    if terms.has_windows:
        above = [terms.closed * part for part in _of_intensity(*_of_h(terms.top, mu, sigma, xi))]
        gap = [terms.exposure * (low - high) for low, high in zip(here, above, strict=True)]
        gap[0] = np.where(terms.windows > 0, gap[0], 1.0)
        blocks = terms.kind == "blocks"
        slope = 1 / (np.expm1(gap[0]) if blocks else gap[0])
        scaled = slope * gap[1]
        gradient += terms.windows * (scaled - blocks * terms.exposure * above[1])
        bend = slope * gap[2] - _outer(scaled)
        if blocks:
            bend -= scaled[:, None] * gap[1][None] + terms.exposure * above[2]
        hessian += terms.windows * bend
    units = np.array([1 / sigma, np.ones(h.size), np.ones(h.size)])
    return gradient * units, hessian * _outer(units)


def columns(terms: Terms, which: int) -> tuple[NDArray[np.intp], Array]:
    """Where the coefficients of mu, log sigma or xi lie in the vector, and their columns."""
    own = np.flatnonzero(terms.owner[which])
    return np.append(which, 3 + own), np.column_stack([np.ones(terms.y.size), terms.basis[:, own]])


@np.errstate(all="ignore")
def derivatives(terms: Terms, vector: Array) -> tuple[Array, Array]:
    beta = Beta.of(vector)
    of_nodes, bends = _by_node(terms, beta)
    gradient, hessian = np.zeros(vector.size), np.zeros((vector.size,) * 2)
    designs = [columns(terms, which) for which in range(3)]
    for i, (places, x) in enumerate(designs):
        gradient[places] = of_nodes[i] @ x
        for j, (others, z) in enumerate(designs):
            hessian[np.ix_(places, others)] = (x.T * bends[i, j]) @ z
    if (own := np.flatnonzero(terms.owner[3])).size:
        x, shares = terms.basis[:, own], terms.weights * np.exp(terms.shift(3, beta.slopes))
        shares /= shares.sum()
        centred = x - shares @ x
        gradient[3 + own] = terms.events @ centred
        hessian[np.ix_(3 + own, 3 + own)] = -terms.events.sum() * (centred.T * shares) @ centred
    return gradient, hessian
