"""Checks of the options that users pass."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from bayesevt.core.special import Array
from bayesevt.errors import EVTError


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(value: Any, name: str, above: float = -np.inf, below: float = np.inf) -> float:
    """One finite number, strictly between the bounds."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if not _is_real(value) or not np.isfinite(float(value)):
        raise EVTError(f"{name} must be a finite number, not {value!r}.")
    if not above < float(value) < below:
        limits = f"above {above:g}" if below == np.inf else f"between {above:g} and {below:g}"
        raise EVTError(f"{name} must be {limits}, not {float(value):g}.")
    return float(value)


def vector(values: Any, name: str, above: float = -np.inf, below: float = np.inf) -> Array:
    """One such number, or several."""
    items = np.atleast_1d(np.asarray(values, dtype=object))
    if items.ndim > 1 or not items.size:
        raise EVTError(f"{name} must be a number or a flat list of numbers.")
    return np.array([number(item, name, above, below) for item in items])


def whole(value: Any, name: str, least: int = 1) -> int:
    if not _is_real(value) or not float(value).is_integer() or value < least:
        raise EVTError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise EVTError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise EVTError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def generator(random_seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise EVTError(
            f"random_seed= must be a whole number from 0 up, or a NumPy Generator, "
            f"not {random_seed!r}."
        ) from None
