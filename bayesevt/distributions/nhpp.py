"""The Poisson process of the values above a threshold."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import convert_dims, convert_shape
from pymc.distributions.transforms import _default_transform
from pymc.model import modelcontext
from pytensor.tensor import TensorVariable

from bayesevt.distributions.base import (
    ExtremeRV,
    as_array,
    as_padded,
    known_threshold,
)
from bayesevt.distributions.special import (
    TensorLike,
    as_float,
    level,
    locate,
    log_intensity,
    log_void,
)
from bayesevt.distributions.transforms import DrawOnly
from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.numerics.special import Array

# Slots for the points of a draw, beyond twice those observed: of one process, of each of many.
_SPARE, _SPARE_IN_A_ROW = 1000, 50


def _default_slots(*params: TensorLike) -> int:
    """Room for any draw where the parameters are plain numbers, and otherwise `_SPARE`."""
    known: list[Any] = [as_array(param) for param in params]
    if any(param is None for param in known) or not (known[1] > 0).all():
        return _SPARE
    mu, sigma, xi, threshold, blocks = known
    expected = np.max(blocks * GenExtreme(mu, sigma, xi).rate(threshold))
    return int(max(_SPARE, expected + 10 * np.sqrt(expected))) if 0 < expected < 1e7 else _SPARE


def _check_peaks(peaks: Array, threshold: Array | None) -> None:
    if threshold is not None and (peaks < threshold[..., None]).any():
        raise EVTError(
            "NHPP takes the peaks alone, and some observed values are below the threshold: "
            "pass observed=series[series > threshold]."
        )


def _widened(peaks: Array, slots: int) -> Array:
    """The peaks with one slot for each label of their last dimension."""
    *batch, n = peaks.shape
    if n > slots:
        raise EVTError(f"NHPP's last dimension has {slots} labels, too few for {n} peaks.")
    return np.concatenate([peaks, np.full((*batch, slots - n), np.nan, peaks.dtype)], axis=-1)


class NHPPRV(ExtremeRV):
    name = "nhpp"
    title = "NHPP"
    parameters = ("mu", "sigma", "xi", "threshold", "blocks")
    length = "n"
    extra_noise = 1  # for the first point that has no slot

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi, threshold, blocks = params
        # From the largest down, blocks*exp(-h) are the arrivals of a unit Poisson process.
        points = level(-pt.log(noise.cumsum(axis=-1) / blocks), mu, sigma, xi)
        kept, fits = points[..., :-1], points[..., -1, None] <= threshold
        # An error here would lose a whole prior predictive sample to one wild draw.
        return pt.switch(fits, pt.switch(kept > threshold, kept, np.nan), np.inf)


class NHPP(Continuous):
    """The values above a threshold in a record of several blocks, as a Poisson process.

    With ``h(y) = log1p(xi*(y - mu)/sigma)/xi``, the log density of n points is
    ``-n*log(sigma) - (1 + xi)*sum(h(y)) - blocks*exp(-h(threshold))``.

    The points lie along the last axis, in any order, and NaN is an empty slot. A draw holds its
    random number of points from the largest down, and then NaN. It has ``2*n + 1000`` slots for n
    observed peaks (``2*n + 50`` for a table of n columns) unless ``shape`` or ``dims`` says
    otherwise. A draw that needs more is never cut short: it is all ``inf``.

    ========  =========================================================================
    Support   any number of ``y >= threshold``, each with ``1 + xi*(y - mu)/sigma > 0``
    Count     Poisson, with mean ``blocks*exp(-h(threshold))``
    ========  =========================================================================

    Parameters
    ----------
    mu, sigma, xi : tensor_like of float
        Location, scale and shape of the GEV of one block's maximum.
    threshold : tensor_like of float
        The level above which every point was recorded.
    blocks : tensor_like of float
        The length of the record in blocks, usually years. Positive, and not necessarily whole.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values, chapter 7.

    Examples
    --------
    >>> import pymc as pm
    >>> rain = evt.example("rain")
    >>> with pm.Model() as model:
    ...     xi = pm.Normal("xi", 0, 0.25)
    ...     y = evt.NHPP("y", 40, 9, xi, threshold=30, blocks=48, observed=rain[rain > 30])
    >>> [variable.name for variable in model.observed_RVs]
    ['y']
    """

    rv_type = NHPPRV
    rv_op = NHPPRV.rv_op

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> TensorVariable:
        model, dims = modelcontext(None), convert_dims(kwargs.get("dims"))
        observed, last = kwargs.get("observed"), dims[-1] if dims else None
        if (peaks := as_array(observed)) is not None:
            peaks = np.atleast_1d(peaks)
            _check_peaks(peaks, known_threshold(args, kwargs, position=3))
            if (labels := model.coords.get(last)) is not None:
                peaks = _widened(peaks, len(labels))
            observed = kwargs["observed"] = as_padded(peaks)
        sized = kwargs.get("shape") is not None or kwargs.get("size") is not None
        if observed is not None and not sized and last not in model.dim_lengths:
            *batch, n = observed.shape if peaks is None else peaks.shape
            kwargs["shape"] = (*batch, 2 * n + (_SPARE_IN_A_ROW if batch else _SPARE))
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(
        cls,
        mu: TensorLike,
        sigma: TensorLike,
        xi: TensorLike,
        threshold: TensorLike,
        blocks: TensorLike,
        **kwargs: Any,
    ) -> TensorVariable:
        shape = convert_shape(kwargs.get("shape"))
        slots = _default_slots(mu, sigma, xi, threshold, blocks) if shape is None else shape[-1]
        return super().dist([mu, sigma, xi, threshold, blocks, slots], **kwargs)

    @staticmethod
    def support_point(rv: TensorVariable, size: Any, *params: TensorVariable) -> TensorVariable:
        return pt.full((*size, params[-1]), as_float(np.nan))

    @staticmethod
    def logp(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi, threshold, blocks, _ = params
        void = log_void(locate(threshold, mu, sigma, xi), blocks)
        mu, sigma, xi, threshold = map(pt.shape_padright, (mu, sigma, xi, threshold))
        absent = pt.isnan(value := as_float(value))
        at = locate(pt.switch(absent, np.inf, value), mu, sigma, xi)
        terms = pt.switch(value < threshold, -np.inf, log_intensity(at, sigma, xi))
        total = pt.switch(absent, 0, terms).sum(axis=-1) + void
        return NHPPRV.checked(total, params)


_default_transform.register(
    NHPPRV, lambda op, rv: DrawOnly("An NHPP variable has a random number of points")
)
