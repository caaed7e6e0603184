"""Checks of the options that users pass."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array

#: A draw takes some 200 bytes while it is made and summarised, so these take 10 GB.
_MOST_DRAWS = 50_000_000
_MOST_CHAINS = 10_000
#: Of steps that each cost a fit or a trajectory.
_MOST_REPEATS = 1_000_000


def _is_real(value: Any) -> bool:
    """Python's integers can be too large for a float."""
    if isinstance(value, int):
        return not isinstance(value, bool) and value.bit_length() < 1024
    return isinstance(value, numbers.Real)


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


def _within_reach(count: int, name: str, most: int) -> int:
    if count > most:
        raise EVTError(
            f"{name} is {count:,}, and more than {most:,} would exhaust the memory or the time. "
            "Some thousands are enough."
        )
    return count


def draws(value: Any) -> int:
    return _within_reach(whole(value, "draws="), "draws=", _MOST_DRAWS)


def chains_by_draws(chains: Any, each: Any) -> tuple[int, int]:
    shape = _within_reach(whole(chains, "chains="), "chains=", _MOST_CHAINS), draws(each)
    _within_reach(shape[0] * shape[1], "draws= times chains=", _MOST_DRAWS)
    return shape


def repeats(value: Any, name: str, least: int) -> int:
    """A number of resamples, or of steps of tuning."""
    return _within_reach(whole(value, name, least), name, _MOST_REPEATS)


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
