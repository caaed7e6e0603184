"""PyTensor's versions of the functions that families, priors and transforms take from `xp`."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayesevt.distributions import special
from bayesevt.model.priors.spec import scipy_spec


class ScipyLogpdf(Op):
    """Any SciPy distribution's log density, and its derivative by central differences."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self.lower, self.upper = distribution.support()
        quantile = getattr(distribution, "ppf", None) or distribution.icdf
        self.width = float(quantile(0.75) - quantile(0.25))

    def make_node(self, x: Any) -> Apply:
        x = special.as_float(x)
        return Apply(self, [x], [x.type(), x.type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        (x,) = inputs
        with np.errstate(all="ignore"):
            step = 1e-5 * np.minimum(self.width, np.minimum(x - self.lower, self.upper - x))
            here, below, above = self.distribution.logpdf(np.array([x, x - step, x + step]))
            slope = np.nan_to_num((above - below) / (2 * step), posinf=0, neginf=0)
        outputs[0][0], outputs[1][0] = np.asarray(here), np.asarray(slope)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return list(arguments[-1]) * 2

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * outputs[1]]

    L_op = pullback  # its name in PyTensor 2


#: PyMC's twins of SciPy's families, at loc 0 and scale 1. They compile, and so run much faster.
_TWINS: dict[str, Callable[..., Any]] = {
    "norm": pm.Normal.dist,
    "halfnorm": pm.HalfNormal.dist,
    "uniform": pm.Uniform.dist,
    "truncnorm": lambda a, b: pm.TruncatedNormal.dist(lower=a, upper=b),
    "lognorm": lambda s: pm.LogNormal.dist(sigma=s),
    "expon": lambda: pm.Exponential.dist(1.0),
    "gamma": lambda a: pm.Gamma.dist(a, 1.0),
    "beta": lambda a, b: pm.Beta.dist(a, b),
    "t": lambda df: pm.StudentT.dist(df),
    "cauchy": lambda: pm.Cauchy.dist(0.0, 1.0),
}


def _logpdf(distribution: Any, x: Any) -> Any:
    named = scipy_spec(distribution)
    if named is None or named["scipy"] not in _TWINS:
        return ScipyLogpdf(distribution)(x)[0]
    shapes = (getattr(distribution, "dist", distribution).shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], named["args"], strict=False)) | named["kwds"]
    loc, scale = given.pop("loc", 0.0), given.pop("scale", 1.0)
    twin = _TWINS[named["scipy"]](**{name: np.float64(value) for name, value in given.items()})
    return pm.logp(twin, (x - loc) / scale) - np.log(scale)


def _expm1_ratio_slope(x: Any) -> Any:
    """The integral of s*exp(s*x) over (0, 1), by Gauss's rule: no series and no branch."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    s = (nodes + 1) / 2
    return pt.sum(weights / 2 * s * pt.exp(s * x[..., None]), axis=-1)


def _times_ratio(function: Callable[[Any], Any], slope: float, value: Any, xi: Any) -> Any:
    """value*function(x)/x at x = xi*value, where that ratio is 1 + slope*x near 0.

    It has no branch, as those take most of the time of compiling. Next to 0, x is moved aside and
    the ratio moved back, which leaves the value all its digits and the gradient half of them.
    """
    x = special.as_float(xi * value)
    least = np.sqrt(np.finfo(x.dtype).eps)
    aside = 2 * least * special.as_float(pt.abs(x) < least)
    return value * (function(x + aside) / (x + aside) - slope * aside)


def _combine(basis: Any, slopes: Any) -> Any:
    if isinstance(basis, np.ndarray) and not basis.size:
        return np.zeros(len(basis))
    return (basis * slopes[..., None, :]).sum(axis=-1)


#: The counterpart of `NUMPY`, for points inside the support.
TENSOR = SimpleNamespace(
    log=lambda x: pt.log(special.as_float(x)),
    log1p=pt.log1p,
    exp=pt.exp,
    expm1=pt.expm1,
    sinh=pt.sinh,
    cosh=pt.cosh,
    arcsinh=pt.arcsinh,
    softplus=pt.softplus,
    logpdf=_logpdf,
    abs=pt.abs,
    maximum=pt.maximum,
    reduced=partial(_times_ratio, pt.log1p, -0.5),
    expand=partial(_times_ratio, pt.expm1, 0.5),
    expm1_ratio_slope=lambda x: _expm1_ratio_slope(special.as_float(x)),
    gammainc=pt.gammainc,
    # Of a vector. The gradient of PyTensor's own max counts every tie, and rows do tie.
    largest=lambda x: x[x.argmax()],
    combine=_combine,
)
