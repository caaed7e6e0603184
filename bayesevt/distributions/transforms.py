"""Default transforms: from a support that moves with the parameters to the whole real line."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayesevt.distributions.base import as_array
from bayesevt.distributions.special import level, reduced
from bayesevt.errors import EVTError


class Reduced(Transform):
    """``h(y)``, which is standard Gumbel for a GEV variable whatever its parameters."""

    name = "reduced"
    ndim_supp = 0

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return reduced(value, *inputs[-3:])

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return level(value, *inputs[-3:])

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        sigma, xi = inputs[-2:]
        return pt.log(sigma) + xi * value


class LogReduced(Reduced):
    """``log h(y)``, the log of a standard exponential for a GPD variable."""

    name = "logreduced"

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return pt.log(super().forward(value, *inputs))

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return super().backward(pt.exp(value), *inputs)

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return super().log_jac_det(pt.exp(value), *inputs) + value


class Imputed(Transform):
    """A transform for the missing entries of a variable, to which PyMC itself gives none."""

    ndim_supp = 0

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        self.name = transform.name

    @staticmethod
    def _params(whole: TensorVariable, missing: TensorVariable) -> list[TensorVariable]:
        return [
            pt.broadcast_to(param, missing.shape)[missing] if param.ndim else param
            for param in whole.owner.op.dist_params(whole.owner)
        ]

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return self.transform.forward(value, *self._params(*inputs))

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return self.transform.backward(value, *self._params(*inputs))

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return self.transform.log_jac_det(value, *self._params(*inputs))


def with_imputation(transform: Transform, kwargs: dict[str, Any]) -> dict[str, Any]:
    """A variable's keyword arguments, with `transform` for its missing observations, if any."""
    data = as_array(kwargs.get("observed"))
    if data is None or not np.isnan(data).any() or "transform" in kwargs:
        return kwargs
    return {"default_transform": Imputed(transform), **kwargs, "observed": data}


class DrawOnly(Transform):
    """The identity, for a variable that can be drawn but that MCMC would get wrong."""

    name = "drawonly"

    def __init__(self, reason: str) -> None:
        self.reason = reason

    def forward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value

    def backward(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        raise EVTError(
            f"{self.reason}, so MCMC cannot sample it. Give it observed=, or add it to the model "
            "after sampling and draw it with pm.sample_posterior_predictive."
        )
