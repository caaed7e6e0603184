"""What the five distributions share: their draws, their checks and how they read observations."""

import functools
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import exponential
from pytensor.tensor.random.utils import normalize_size_param

from bayesevt.distributions.special import TensorLike, as_float
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array

_POSITIVE = ("sigma", "p_exceed", "blocks")


class ExtremeRV(SymbolicRandomVariable):
    """A random variable that is a function of standard exponential noise."""

    title: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("mu", "sigma", "xi")
    #: Where the values are vectors, the name of their length, which is one more parameter.
    length: ClassVar[str] = ""
    #: How much longer than such a vector its noise is.
    extra_noise: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        scalars = ",".join(["()"] * (len(cls.parameters) + bool(cls.length)))
        cls.extended_signature = f"[rng],[size],{scalars}->[rng],({cls.length})"
        cls._print_name = cls.title, f"\\operatorname{{{cls.title}}}"

    @classmethod
    def checked(
        cls, result: TensorVariable, params: Sequence[TensorVariable], *, strict: bool = False
    ) -> TensorVariable:
        """`result`, if the parameters are valid.

        Otherwise it is an error, which a model turns into -inf unless `strict`.
        """
        given = dict(zip(cls.parameters, params, strict=False))
        conditions = {f"{name} > 0": given[name] > 0 for name in _POSITIVE if name in given}
        if "p_exceed" in given:
            conditions["p_exceed <= 1"] = given["p_exceed"] <= 1
        met, message = functools.reduce(pt.and_, conditions.values()), ", ".join(conditions)
        return check_parameters(result, met, msg=message, can_be_replaced_by_ninf=not strict)

    @classmethod
    def checked_quantile(
        cls, result: TensorVariable, probability: TensorLike, params: Sequence[TensorVariable]
    ) -> TensorVariable:
        """As `checked`, and NaN for a probability outside [0, 1]."""
        return cls.checked(check_icdf_value(result, probability), params, strict=True)

    @staticmethod
    def from_noise(noise: TensorVariable, *params: Any) -> TensorVariable:
        """The draws. For vectors, the parameters come with a last axis of length 1."""
        raise NotImplementedError

    @classmethod
    def rv_op(cls, *params: TensorLike, size: Any = None, rng: Any = None) -> TensorVariable:
        count = len(cls.parameters)
        numbers = [as_float(param) for param in params[:count]]
        width = [pt.as_tensor(param).astype("int64") for param in params[count:]]
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*numbers, ndims_params=[0] * count)
        if (ndim := max(number.ndim for number in numbers)) > size.type.shape[0]:
            raise EVTError(
                f"A parameter of {cls.title} has {ndim} axes, but the variable has "
                f"{size.type.shape[0]}"
                + (" before its last, along which no parameter can vary." if width else ".")
            )

        # Fresh inputs, because one variable may stand for two parameters.
        inputs = [param.type() for param in (*numbers, *width)]
        shape = pt.stack([*size, inputs[-1] + cls.extra_noise]) if width else size
        next_rng, noise = exponential.make_node(rng, shape, as_float(1)).outputs
        # Without this a parameter could stretch the result, and reuse the same noise along it.
        spread = [pt.broadcast_to(x, tuple(size)) if x.ndim else x for x in inputs[:count]]
        padded = [pt.shape_padright(x, cls.ndim_supp) for x in spread]
        draws = cls.checked(cls.from_noise(noise, *padded), padded, strict=True)
        op = cls(inputs=[rng, size, *inputs], outputs=[next_rng, draws])
        return op(rng, size, *numbers, *width)


def as_array(observed: Any) -> Array | None:
    """Data as floats with NaN for whatever is missing; None if they are absent or symbolic."""
    if observed is None or isinstance(observed, Variable):
        return None
    if isinstance(observed, pd.DataFrame | pd.Series):
        observed = observed.to_numpy(dtype=float, na_value=np.nan)
    return np.ma.asarray(observed, dtype=pytensor.config.floatX).filled(np.nan)


def as_padded(data: Array) -> TensorVariable:
    """Data in the form that keeps PyMC from taking their NaN for values to impute."""
    return pt.constant(data, dtype=data.dtype)


def known_threshold(
    args: tuple[Any, ...], kwargs: dict[str, Any], *, position: int
) -> Array | None:
    """The threshold among a variable's arguments, if it was given as numbers."""
    return as_array(args[position] if len(args) > position else kwargs.get("threshold"))
