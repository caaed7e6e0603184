"""The coordinates without a wall, for a user's own PyMC model.

The data shape the coordinates and not the prior, so they are no inputs of the random variable:
PyMC 5 draws a variable from its prior again when `pm.set_data` changes one of its inputs. The
transform holds them instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import MeasurableOp, _logprob
from pymc.logprob.transforms import Transform
from pytensor.compile import SharedVariable
from pytensor.graph import ancestors, graph_replace
from pytensor.tensor import TensorVariable

from bayesevt.distributions.base import as_array
from bayesevt.distributions.special import as_float
from bayesevt.distributions.symbolic import TENSOR
from bayesevt.errors import EVTError
from bayesevt.model.transforms.stationary import Anchors, Excess, WallFree

# Where sampling starts: a and log d of a typical sample.
_START = np.array([-1.5, 1.7])


class FeasibleRV(SymbolicRandomVariable):
    """Independent priors, stacked on the last axis. Its inputs are those, then the `_parents`."""

    name = "feasible"
    inline_logprob = False
    _print_name = ("WallFree", "\\operatorname{WallFree}")
    transform: "Feasible"


@_logprob.register(FeasibleRV)
def _logp(op: FeasibleRV, values: Sequence[Any], *inputs: Any, **kwargs: Any) -> Any:
    return sum(pm.logp(inputs[i], values[0][..., i]) for i in range(op.transform.size))


@_support_point.register(FeasibleRV)
def _start(op: FeasibleRV, rv: Any, *inputs: Any) -> Any:
    start = pt.zeros(inputs[0].shape)[..., None] + _START[-op.transform.size :]
    return op.transform.backward(start, *inputs)


def _parents(outputs: Sequence[Any], variables: list[Any]) -> list[Any]:
    """The nearest ancestors that follow from the model's `variables` and from no `pm.Data`."""
    found, seen, waiting = [], set(), list(outputs)
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        sources = set(ancestors([node], blockers=variables))
        if sources.isdisjoint(variables):
            continue
        has_data = any(isinstance(source, SharedVariable) for source in sources)
        if isinstance(node, TensorVariable) and not has_data:
            found.append(node)
        else:
            waiting += node.owner.inputs
    return found


class Feasible(Transform):
    """(mu, sigma) to (a, log d), or a GPD's sigma alone to log d."""

    name = "wallfree"
    ndim_supp = 1

    def __init__(self, size: int, ends: Sequence[Any], parents: Sequence[Any]) -> None:
        """`ends` are lo, hi and xi, which depend on the model's variables through `parents`."""
        self.size, self.parents = size, [parent.type() for parent in parents]
        self.ends = graph_replace(list(ends), dict(zip(parents, self.parents, strict=True)))

    def _ends(self, inputs: Sequence[Any]) -> Any:
        given = dict(zip(self.parents, inputs[self.size :], strict=True))
        model = pm.Model.get_context(error_if_none=False)
        if model is not None and self in model.rvs_to_transforms.values():
            # A copy of the model, as `pm.do` makes, has its own data under the same names.
            for source in ancestors(self.ends):
                own = model.named_vars.get(source.name, source)
                if isinstance(source, SharedVariable) and own is not source:
                    given[source] = own
        return graph_replace(self.ends, given)

    def forward(self, value: Any, *inputs: Any) -> Any:
        lo, hi, xi = self._ends(inputs)
        mu = value[..., 0] if self.size == 2 else lo
        x = WallFree().forward(mu, value[..., -1], xi, Anchors(lo, hi), TENSOR)
        return pt.stack(x[-self.size :], axis=-1)

    def _mapped(self, value: Any, *inputs: Any) -> tuple[Any, Any]:
        lo, hi, xi = self._ends(inputs)
        plane, x = (WallFree(), value[..., 0]) if self.size == 2 else (Excess(), as_float(0))
        *parameters, log_jacobian = plane.backward(x, value[..., -1], xi, Anchors(lo, hi), TENSOR)
        return pt.stack(parameters[-self.size :], axis=-1), log_jacobian

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._mapped(value, *inputs)[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return self._mapped(value, *inputs)[1]


def _is_prior(value: Any, model: pm.Model) -> bool:
    op = getattr(getattr(value, "owner", None), "op", None)
    return isinstance(op, MeasurableOp) and value not in model.basic_RVs


def _ends(data: Any, kept: int) -> tuple[Any, Any]:
    """The lowest and highest of the data, over all but the first axes."""
    known = as_array(data)
    values = as_float(data if known is None else known)
    if values.ndim <= kept:
        raise EVTError("The data need an axis for each of dims=, and then one for the values.")
    axes = tuple(range(kept, values.ndim))
    if known is not None:
        spread = (
            np.fmax.reduce(known, axis=axes) - np.fmin.reduce(known, axis=axes) if known.size else 0
        )
        if not np.all((spread > 0) & np.isfinite(spread)):
            raise EVTError("Each series needs at least two different values, and no infinite one.")
    lo = pt.switch(pt.isnan(values), np.inf, values).min(axis=axes)
    hi = pt.switch(pt.isnan(values), -np.inf, values).max(axis=axes)
    return lo, hi


def wall_free(
    data: ArrayLike | TensorVariable,
    *,
    xi: TensorVariable | ArrayLike,
    sigma: TensorVariable,
    mu: TensorVariable | None = None,
    threshold: TensorVariable | ArrayLike | None = None,
    dims: str | Sequence[str] = (),
    names: tuple[str, str] = ("mu", "sigma"),
) -> tuple[TensorVariable, TensorVariable]:
    """Add `mu` and `sigma` to the current PyMC model, in coordinates that NUTS cannot leave.

    The posterior is the one that the same priors give as ordinary variables, but every point that
    the sampler can reach has all of `data` inside its support.

    Parameters
    ----------
    data : array_like or tensor
        The extremes. With a trend, pass them less the trend.
    xi : tensor or float
        A variable of the model, or a number.
    sigma, mu : tensor
        Priors made with ``.dist()``, which may depend on other variables. Leave out `mu` for the
        GPD, whose mu is the threshold.
    threshold : float or tensor, optional
        For the NHPP and the GPD.
    dims : str or sequence of str, optional
        The data's first axes. Each series gets its own pair, and NaN is padding.
    names : tuple of str, default ("mu", "sigma")
        Those of the two new variables.

    Returns
    -------
    mu, sigma : tensor
        To pass to the distribution that observes the data.

    Examples
    --------
    >>> import pymc as pm
    >>> levels = evt.example("portpirie")
    >>> with pm.Model() as model:
    ...     xi = pm.Normal("xi", 0, 0.3)
    ...     priors = {"mu": pm.Normal.dist(4, 1), "sigma": pm.HalfNormal.dist(1)}
    ...     mu, sigma = evt.wall_free(levels, xi=xi, **priors)
    ...     y = evt.GEV("y", mu=mu, sigma=sigma, xi=xi, observed=levels)
    >>> [variable.name for variable in model.free_RVs]
    ['xi', 'mu_sigma']
    """
    model, dims = pm.modelcontext(None), (dims,) if isinstance(dims, str) else tuple(dims)
    if mu is None and threshold is None:
        raise EVTError("Give a prior as mu=, or for a GPD give threshold=.")
    priors = [sigma] if mu is None else [mu, sigma]
    if not all(_is_prior(prior, model) for prior in priors):
        raise EVTError("mu= and sigma= take priors made with .dist(), as in pm.HalfNormal.dist(1).")
    if _is_prior(xi, model):
        raise EVTError("xi= takes a variable of the model, as in pm.Normal('xi', 0, 0.3).")
    if any(as_float(value).ndim > len(dims) for value in (*priors, xi)):
        raise EVTError("With several series, name the axes along which they differ in dims=.")
    if unknown := [dim for dim in dims if dim not in model.dim_lengths]:
        raise EVTError(f"dims= names {unknown[0]!r}, which is not among the model's coords.")
    shape, (lo, hi) = [model.dim_lengths[dim] for dim in dims], _ends(data, len(dims))
    if threshold is not None:
        lo = as_float(threshold) + pt.zeros(shape)
    ends, size = [lo, hi, as_float(xi)], len(priors)
    parents = _parents(ends, model.basic_RVs)
    inputs = [*(change_dist_size(prior, shape) for prior in priors), *parents]
    inner = [value.type() for value in inputs]
    axes = [",".join(f"p{i}_{j}" for j in range(p.ndim)) for i, p in enumerate(parents)]
    signature = f"({'),('.join([''] * size + axes)})->({size})"
    op = FeasibleRV(inner, [pt.stack(inner[:size], axis=-1)], extended_signature=signature)
    op.transform = Feasible(size, ends, parents)
    both = model.register_rv(op(*inputs), "_".join(names), default_transform=op.transform)
    scale = pm.Deterministic(names[1], both[..., -1], dims=dims or None)
    return lo if mu is None else pm.Deterministic(names[0], both[..., 0], dims=dims or None), scale
