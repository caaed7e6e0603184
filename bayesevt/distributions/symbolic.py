"""PyTensor's versions of the functions that priors and charts take from `xp`."""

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
    """Any SciPy distribution's log density, and its slope by central differences."""

    def __init__(self, law: Any) -> None:
        self.law = law
        self.lower, self.upper = law.support()
        quantile = getattr(law, "ppf", None) or law.icdf
        self.width = float(quantile(0.75) - quantile(0.25))

    def make_node(self, x: Any) -> Apply:
        x = special.as_float(x)
        return Apply(self, [x], [x.type(), x.type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        (x,) = inputs
        with np.errstate(all="ignore"):
            step = 1e-5 * np.minimum(self.width, np.minimum(x - self.lower, self.upper - x))
            here, below, above = self.law.logpdf(np.array([x, x - step, x + step]))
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


def _logpdf(law: Any, x: Any) -> Any:
    named = scipy_spec(law)
    if named is None or named["scipy"] not in _TWINS:
        return ScipyLogpdf(law)(x)[0]
    shapes = (getattr(law, "dist", law).shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], named["args"], strict=False)) | named["kwds"]
    loc, scale = given.pop("loc", 0.0), given.pop("scale", 1.0)
    twin = _TWINS[named["scipy"]](**{name: np.float64(value) for name, value in given.items()})
    return pm.logp(twin, (x - loc) / scale) - np.log(scale)


def _expm1_ratio_slope(x: Any) -> Any:
    """The integral of s*exp(s*x) over (0, 1), by Gauss's rule: no series and no branch."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    s = (nodes + 1) / 2
    return pt.sum(weights / 2 * s * pt.exp(s * x[..., None]), axis=-1)


def _times_ratio(function: Any, value: Any, xi: Any) -> Any:
    x = xi * value + 1e-100
    return value * (function(x) / x)


TENSOR = SimpleNamespace(
    log=lambda x: pt.log(special.as_float(x)),
    log1p=pt.log1p,
    exp=pt.exp,
    expm1=pt.expm1,
    sinh=pt.sinh,
    cosh=pt.cosh,
    arcsinh=pt.arcsinh,
    softplus=pt.softplus,
    abs=pt.abs,
    maximum=pt.maximum,
    reduced=lambda z, xi: special.reduced(z, 0.0, 1.0, xi),
    expand=lambda h, xi: h * special.expm1_ratio(xi * h),
    expm1_ratio_slope=lambda x: _expm1_ratio_slope(special.as_float(x)),
    logpdf=_logpdf,
)

#: Without branches, which take most of the time of compiling. Inside the support the values are as
#: exact, and only the slope in xi loses digits, within about 1e-10 of 0. That can cost NUTS a
#: step, but cannot bias it.
LEAN = SimpleNamespace(
    **vars(TENSOR)
    | {"reduced": partial(_times_ratio, pt.log1p), "expand": partial(_times_ratio, pt.expm1)}
)
