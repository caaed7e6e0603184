"""Two ways to sum over the data in fewer steps than there are values, to about 12 digits.

With s = logit(u), the G of `model.profile` is

    G(u) = (log1p(exp(t + s)) - log1p(exp(s))) / t,

which is analytic in s and in t within pi of the real axis. And |exp(-d*G)| <= 1 for s within pi/2
of it. These bounds hold for all real t and all d > 0, so polynomials on pieces of a fixed length
converge at a known rate whatever the data and the parameters, and nothing has to adapt.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly, chebpts1, chebvander

from bayesevt.numerics.special import Array

#: Chebyshev nodes in a piece, which reaches 1 to either side in s, and `_REACH` in t.
_ORDER = 20
_REACH = 1.75
_NODES = chebpts1(_ORDER)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, _ORDER - 1))
_TO_POWERS = np.array(
    [np.pad(cheb2poly(np.eye(k + 1)[k]), (0, _ORDER - 1 - k)) for k in range(_ORDER)]
).T
_BATCH = 4096


def _quadrature(x: Array, masses: Array) -> Array:
    """Masses at `_NODES` that give every polynomial the same sum as `masses` at x do."""
    moments = sum(
        masses[:, i : i + _BATCH] @ chebvander(x[i : i + _BATCH], _ORDER - 1)
        for i in range(0, x.size, _BATCH)
    )
    return moments @ _TO_SERIES


def condense(u: Array, masses: Array) -> tuple[Array, Array]:
    """Fewer nodes, and rows of masses, over which G and exp(-d*G) have the same sums.

    `u` rises within [0, 1]. Where it is sparse, and at 0 and 1, its nodes are kept. Elsewhere the
    new masses are those of a quadrature rule, and may be negative.
    """
    with np.errstate(divide="ignore"):
        s = np.log(u / (1 - u))
    middles = 2 * np.rint(s / 2)
    edges = [0, *(np.flatnonzero(middles[1:] != middles[:-1]) + 1).tolist(), u.size]
    pieces = []
    for start, stop in pairwise(edges):
        nodes, mass, middle = u[start:stop], masses[:, start:stop], middles[start]
        if nodes.size > _ORDER and np.isfinite(middle):
            nodes = 1 / (1 + np.exp(-middle - _NODES))
            mass = _quadrature(s[start:stop] - middle, mass)
        pieces.append(np.vstack([nodes, mass]))
    joined = np.hstack(pieces)
    return joined[0], joined[1:]


def interpolated(total: Callable[[Array], Array], t: Array) -> Array:
    """`total(t)`, a sum of G, from one polynomial where most of t lie, and in full elsewhere."""
    some = np.sort(t[:: t.size // 32 + 1])
    middle = some[some.size // 2]
    x = (t - middle) / _REACH
    beyond = np.flatnonzero(~(np.abs(x) <= 1))
    known = total(np.concatenate([middle + _REACH * _NODES, t[beyond]]))
    # In two steps, as the product of the matrices would lose six digits.
    powers = (_TO_POWERS @ (_TO_SERIES @ known[:_ORDER])).tolist()
    values = np.full(t.size, powers.pop())
    for coefficient in reversed(powers):
        values *= x
        values += coefficient
    values[beyond] = known[_ORDER:]
    return values
